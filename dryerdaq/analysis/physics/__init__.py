"""Formulas that an engineer looks up: properties, composition, correlations."""
