"""`correlate`: gathers runs from the store or a table, fits them, and words the fit."""
