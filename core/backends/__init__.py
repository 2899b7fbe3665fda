"""The only way to PROJ and GDAL. Neither is imported until it is used, so the core loads with numpy alone."""
