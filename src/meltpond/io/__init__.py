"""Files to arrays and back: flights, images, rasters, stacks, masks, tables and results."""
