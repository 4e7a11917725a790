"""Choosing nodes. A method takes a prior and constraints, and sees the covariance only through them."""
