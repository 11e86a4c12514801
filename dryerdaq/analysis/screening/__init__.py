"""Readings in; a clean drying curve and its disturbances out."""
