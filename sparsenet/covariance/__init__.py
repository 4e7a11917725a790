"""The equilibrium covariance of the opinions, as an operator: it is never formed."""
