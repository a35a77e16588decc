"""The protocols (*.yaml) and the steps that they are made of (*.py)."""
