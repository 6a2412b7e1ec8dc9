"""The version, alone in a module so that reading it imports nothing."""

__version__ = "0.3.0"
