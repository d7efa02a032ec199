"""SCPI scanners. Their measurement is set up; no relay or output is ever commanded."""
