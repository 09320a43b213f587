"""Where the frames of a result lie on the ground."""
