"""Sparse factors: their pattern, their values, and their rank-one changes."""
