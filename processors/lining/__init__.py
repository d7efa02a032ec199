"""Burn-off of a graphite channel."""
