"""One description of a controller, the samples that it is given, and the one thing that solves them."""
