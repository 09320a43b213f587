"""Labels that are stored as shapes: one reader for each annotation format."""
