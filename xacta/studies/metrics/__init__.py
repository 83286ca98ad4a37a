"""What `compare` and `tune` measure, and the samples that they measure it on."""
