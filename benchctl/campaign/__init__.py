"""Recipes by devices, night after night, with nobody there."""
