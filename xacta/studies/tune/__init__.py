"""`xacta.tune`: a sweep of a method's parameters, and the setting that it recommends."""
