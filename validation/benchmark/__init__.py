"""The speed benchmark: python -m validation.benchmark."""
