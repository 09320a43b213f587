"""A run's settings: composing them with Hydra, typing them, and checking them."""
