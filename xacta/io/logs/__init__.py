"""Tables of poses as they are recorded: what the user asks for, the layouts of other tools, and the checks."""
