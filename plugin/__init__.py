"""The desktop side of the plugin: toolbar, map tools, dock and plot."""
