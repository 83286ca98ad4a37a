"""`xacta.workspace`: slices of the poses that a robot can hold."""
