"""The one SQLite file through which readings, results and alerts pass."""
