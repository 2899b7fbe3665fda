"""The Points section: one typed point, or a file of points."""
