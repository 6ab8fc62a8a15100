"""Numerical parts that any family may use."""
