"""What differs between thermal ponds, optical ponds and ice concentration."""
