"""Ports, the exchanges over them, and the threads that own them: all the I/O with instruments."""
