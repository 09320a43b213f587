"""The pixel networks of Lim and Kawach (2021), and the pixels that they learn from."""
