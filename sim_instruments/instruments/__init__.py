"""One module for each simulated instrument, named as its driver is."""
