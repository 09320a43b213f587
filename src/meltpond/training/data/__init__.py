"""What training reads: batches of patches or pixels, a torch Dataset and a data module."""
