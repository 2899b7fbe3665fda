"""Warping rasters, converting the heights of DEMs and drawing grids, window by window through GDAL."""
