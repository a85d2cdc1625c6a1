"""The total viewshed of a DEM file, here or on a Dask cluster. Nothing here imports QGIS."""
