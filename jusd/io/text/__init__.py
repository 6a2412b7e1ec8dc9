"""Text to a ``Table``. Start at ``delimited``."""
