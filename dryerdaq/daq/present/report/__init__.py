"""A run in pictures and tables. The live page and the HTML report both show what is made here."""
