"""Poll devices and turn their replies into readings."""
