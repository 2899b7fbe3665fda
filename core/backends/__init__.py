"""PROJ and GDAL. No other folder of the core imports them, and this one does so only when they are used."""
