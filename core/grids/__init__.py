"""The kinds of grid, and mosaics of them."""
