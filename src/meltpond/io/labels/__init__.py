"""Label files: masks, manifests, and OSSP's masks and training tables."""
