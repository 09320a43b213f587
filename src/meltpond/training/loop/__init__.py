"""The training loop: Lightning modules, the trainer, and the loggers."""
