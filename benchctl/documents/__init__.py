"""YAML files as people save them, read into values that remember their line."""
