"""One reader for each layout in which users keep a labelled set."""
