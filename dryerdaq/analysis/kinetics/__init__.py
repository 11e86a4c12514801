"""Thin-layer laws and the effective diffusivity."""
