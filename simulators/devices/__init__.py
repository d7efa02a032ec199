"""Devices as the wire sees them. They build their own frames, to catch a client's mistakes."""
