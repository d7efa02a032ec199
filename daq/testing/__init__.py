"""Test a site file with no hardware."""
