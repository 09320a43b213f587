"""From a model's name or folder to a segmenter, and the models that ship with the package."""
