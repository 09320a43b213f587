"""Finding the pixels that cannot be surface, so that they do not change the rest of a frame."""
