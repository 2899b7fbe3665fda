"""Coordinate reference systems, their map projections, and the EPSG database."""
