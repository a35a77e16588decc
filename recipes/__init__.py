"""Example recipes."""
