"""Long sequences of calls to exported C, in which each call starts from the state that the last one left."""
