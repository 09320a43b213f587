"""CSV tables, and the numbers and dates in their cells."""
