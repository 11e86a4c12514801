"""Work on the record after the fact: late weighings, imported logs, names, labels and deletion."""
