"""Results out: as text, an export or a report."""
