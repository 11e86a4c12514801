"""Each method for the heat transfer coefficient h."""
