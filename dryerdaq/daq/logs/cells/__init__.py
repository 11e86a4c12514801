"""What one cell or one header says: a number, a date, a unit, a name."""
