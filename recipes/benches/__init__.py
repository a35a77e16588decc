"""The built-in bench and example benches."""
