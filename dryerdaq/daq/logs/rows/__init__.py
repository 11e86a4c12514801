"""Chosen columns to rows of numbers: taken out, put in order, and joined on time."""
