"""The masks of a result, in the file format that goes with each kind of input."""
