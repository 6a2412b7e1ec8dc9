"""Find the jumps in a step signal with correlated noise, and say how sure they are."""

from jusd.version import __version__

__all__ = ["__version__"]
