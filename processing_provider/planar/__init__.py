"""Between QGIS layers and the kernels for visibility among buildings."""
