"""From a sensor's electrical signal to what it measures."""
