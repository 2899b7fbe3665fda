"""The form that QGIS Server serves."""
