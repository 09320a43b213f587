"""The page on which people assess a result at random pixels."""
