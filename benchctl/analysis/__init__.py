"""Arrays in, results out. No I/O."""
