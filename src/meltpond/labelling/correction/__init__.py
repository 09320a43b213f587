"""The smart tool of the labelling page, and the places where a model is least sure."""
