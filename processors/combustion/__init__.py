"""Burning a fuel, and where its heat goes."""
