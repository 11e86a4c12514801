"""Grids to tables: where each lies, what its columns are called, and what is noted around it."""
