"""How the running service is doing."""
