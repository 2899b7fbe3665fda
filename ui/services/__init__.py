"""What reaches outside QGIS, such as the network."""
