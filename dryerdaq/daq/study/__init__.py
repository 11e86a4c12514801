"""`correlate`: gathers runs from the store or a table, fits them, and presents the fit."""
