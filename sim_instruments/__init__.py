"""The twin: simulated instruments wired to a simulated device."""
