"""Which series plays which role, and how its numbers become the role's values."""
