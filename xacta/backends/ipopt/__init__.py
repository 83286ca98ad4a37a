"""A declaration as nonlinear programs for IPOPT."""
