"""A problem as CasADi symbols, an algorithm as blocks of them, and linear algebra on both."""
