"""Example studies with their data."""
