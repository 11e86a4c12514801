"""Which columns hold the time, and how they become seconds."""
