"""The journal, and the HDF5 file published from it."""
