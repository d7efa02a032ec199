"""Acquisition: site files, collectors, logs, the journal, windows, alerts and outputs."""
