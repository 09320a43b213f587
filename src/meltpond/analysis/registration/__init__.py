"""Finding the transform between two maps of the same ice, and the offset between two clocks."""
