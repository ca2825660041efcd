"""Differential privacy, which hides the copies' secrets: grids, mechanisms and their sizing."""
