"""The release, which every cell records."""

__version__ = "0.2.0"
