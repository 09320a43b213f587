"""Training: losses, the Lightning module, cross-validation, self-training and tracking."""
