"""The optimisation models and methods. Nothing here imports QGIS."""
