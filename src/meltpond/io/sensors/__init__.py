"""What particular cameras and satellites deliver: raw counts, text exports and band files."""
