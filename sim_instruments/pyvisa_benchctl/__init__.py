"""The pyvisa back end."""
