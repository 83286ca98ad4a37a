"""The default back end: generated C, and the exact derivatives of its answers."""
