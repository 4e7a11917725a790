"""Conjugate gradients, and lower bounds on the diagonal of the inverse."""
