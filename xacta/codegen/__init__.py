"""From a `Program` to C: printing it, compiling it for Python, and exporting it for firmware."""
