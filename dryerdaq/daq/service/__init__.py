"""The daemon that wires all the parts together, its health, and the demo."""
