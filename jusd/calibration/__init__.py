"""Simulate the null distribution of the statistic, and keep it."""
