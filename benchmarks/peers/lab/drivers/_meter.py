"""A source-meter that costs almost nothing, so that a sweep shows its framework's own cost.

Its panel is a mapped file. Like hardware, it outlives whoever drives it, and can be watched.
"""

import mmap
import os
import time
from pathlib import Path

PANEL, LATENCY = "METER_PANEL", "METER_LATENCY"  # environment variables
IS_ON, LEVELS_SET, FIRST_SET_AT = range(3)
VOLTS_PER_POINT = 1e-5
_SIZE = 3 * 8


class Meter:
    """With no file, it is a private one."""

    def __init__(self, file=None, latency=0.0):
        memory = bytearray(_SIZE)
        if file:
            with Path(file).open("a+b") as opened:
                opened.truncate(_SIZE)
                memory = mmap.mmap(opened.fileno(), _SIZE)
        self.panel = memoryview(memory).cast("d")
        self._latency = latency
        self._level = 0.0

    @classmethod
    def on_the_bench(cls):
        return cls(os.environ[PANEL], float(os.environ[LATENCY]))

    def switch(self, on):
        self.panel[IS_ON] = float(on)
        self._level = 0.0

    def set_level(self, volts):
        panel = self.panel
        if not panel[LEVELS_SET]:
            panel[FIRST_SET_AT] = time.monotonic()
        panel[LEVELS_SET] += 1
        self._level = volts
        if self._latency:
            time.sleep(self._latency)

    def volts(self):
        return 0.998 * self._level

    def amperes(self):
        return self._level / 1e3
