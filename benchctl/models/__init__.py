"""Device physics. No I/O."""
