"""Single images: pictures, rasters, and the metadata that they carry."""
