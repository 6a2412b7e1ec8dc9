"""Estimate, repair and factor autocovariances; describe filters."""
