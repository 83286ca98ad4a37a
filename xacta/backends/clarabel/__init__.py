"""The methods as CVXPY models for Clarabel, written from their definitions.

Nothing here reads a CasADi formula. A mistake in a declaration therefore shows as a disagreement.
"""
