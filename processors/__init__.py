"""Pure numerics: arrays and frozen dataclasses in and out, with no I/O and no clock."""
