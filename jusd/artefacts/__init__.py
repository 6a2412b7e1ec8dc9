"""Turn a real recording into steps plus stationary noise, and the result back again."""
