"""Readers that turn a lab's file into a ``Recording``."""

from jusd.io.formats import read, read_all
from jusd.io.recording import Recording

__all__ = ["Recording", "read", "read_all"]
