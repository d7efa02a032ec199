"""Plant physics and wire-level devices that share no code with what they test."""
