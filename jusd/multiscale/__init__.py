"""The compiled kernels: statistic, bounds and dynamic program. Arrays in, arrays out."""
