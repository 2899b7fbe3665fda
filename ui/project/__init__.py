"""Making the QGIS project itself use a grid or a chain between two datums."""
