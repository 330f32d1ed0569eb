"""Everything that imports QGIS: the Processing algorithms, and the way from layers to arrays and back."""
