"""The cross-check: independent solvers on the same samples, and a verdict on their agreement."""
