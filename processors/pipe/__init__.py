"""Flow and heat loss of a pipe from the temperatures at its two ends."""
