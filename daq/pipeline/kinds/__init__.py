"""Each kind of measurement: its settings, its channels, and its function of a window."""
