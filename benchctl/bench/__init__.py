"""The bench: its file, its roles, its limits and its safe state."""
