"""Raise and clear alerts from what the journal holds."""
