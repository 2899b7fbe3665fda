"""Rasters, block by block through GDAL."""
