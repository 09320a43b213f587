"""Studies of results: coarsening, sample sizes, and the course of a season."""
