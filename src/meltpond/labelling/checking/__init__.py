"""`meltpond data check`: the full review of a labelled set, and its contact sheet."""
