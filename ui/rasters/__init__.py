"""What rasters need of QGIS: the NoData rules of a layer, and a layer of arrows."""
