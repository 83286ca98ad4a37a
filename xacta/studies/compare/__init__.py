"""`xacta.compare`: methods side by side on the same samples."""
