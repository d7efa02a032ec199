"""Results as people see them. Pages and reports share these charts and templates."""
