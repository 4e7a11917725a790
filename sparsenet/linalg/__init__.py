"""Solving with the pair D − W and D + W, which share one sparsity pattern."""
