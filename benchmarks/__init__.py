"""Benchmarks and long simulations. Run one with ``python -m benchmarks.NAME``."""
