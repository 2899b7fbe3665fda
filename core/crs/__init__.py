"""Coordinate reference systems, their map projections and their heights, and the EPSG database that defines them."""
