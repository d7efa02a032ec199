"""The site file: its tables, and the checks that it must pass."""
