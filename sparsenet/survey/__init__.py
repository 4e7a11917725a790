"""Probability samples, estimates from answers, and backtests of both."""
