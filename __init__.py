"""Visibility Index: how many other points each point of a terrain can see."""


def classFactory(iface: object) -> object:
    """Give QGIS the plugin. Imported here so that the kernels work without QGIS."""
    from .plugin.main import VisibilityIndexPlugin

    return VisibilityIndexPlugin(iface)
