"""Generated scenes whose true classes are known."""
