"""Bytes to grids of cells: a small front end for each format."""
