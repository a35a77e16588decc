"""One module for each instrument, named maker_model."""
