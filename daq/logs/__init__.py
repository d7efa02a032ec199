"""Read log files as people save them."""
