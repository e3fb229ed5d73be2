"""Named areas, read from GeoJSON, KML and shapefiles."""
