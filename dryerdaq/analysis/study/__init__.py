"""Results across many runs."""
