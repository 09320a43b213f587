"""From classified frames to files: the journal of unfinished work, the rows and the results."""
