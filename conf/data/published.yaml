# The distinct frames of both publications: 14 for training, and the thesis's 2 for testing.
name: published
