"""The Processing provider. Empty, because cluster workers import below it without QGIS."""
