"""Prints transformed points, as CSV or in the input's own format."""
