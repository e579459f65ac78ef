"""Elevation models: from a user's raster to the scenario's grid, and the fence that keeps a plan over it."""
