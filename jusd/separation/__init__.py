"""Tell the steps from the noise and the baseline, and check what is left."""
