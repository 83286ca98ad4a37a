"""Tensions over time: the samples that go in, the `Run` that comes out, and what its summary says."""
