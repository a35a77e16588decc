"""Analyses again a run, or a file that another tool wrote."""
