"""Styles and projects for QGIS, written as plain XML so that QGIS need not be installed."""
