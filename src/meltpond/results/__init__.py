"""The files that `predict` and `train` leave: writing them, and reading them back."""
