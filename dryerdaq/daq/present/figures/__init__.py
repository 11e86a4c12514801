"""Figures for a journal: `plot` says what one holds, `plots` makes them, and `draw` draws."""
