"""What a time column says: the sampling rate, and any gap. Start at ``rate``."""
