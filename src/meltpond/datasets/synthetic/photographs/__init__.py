"""Synthetic aerial photographs of any season, light and pixel size, with their true masks."""
