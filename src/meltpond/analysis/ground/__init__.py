"""Geometry on the ground: footprints of frames, mosaics, and shapes of ponds."""
