"""What a model's predictions show about the labels: whether they fit, and where they came from."""
