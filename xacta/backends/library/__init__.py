"""The back end of the methods that run in Python, for comparison."""
