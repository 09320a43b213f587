"""The release, which every model folder and result records."""

__version__ = "0.2.0"
