"""What is settled before any frame is classified: models, masks and whole-scene statistics."""
