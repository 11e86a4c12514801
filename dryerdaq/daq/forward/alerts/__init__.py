"""Alarms, which decide that something is worth telling, and the outbox, which tells it."""
