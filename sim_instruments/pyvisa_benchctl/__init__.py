"""Where pyvisa looks for the back end ``@benchctl``."""

from importlib import import_module

WRAPPER_CLASS = import_module("benchctl.sim_instruments.back_end").BenchFileLibrary
