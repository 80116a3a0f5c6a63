"""Collections from layers, the problem they pose, and the stored GeoPackage and report."""
