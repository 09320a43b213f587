"""Files to arrays and back: flights, images, labels and tables."""
