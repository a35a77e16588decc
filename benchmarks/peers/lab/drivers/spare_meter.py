"""The stand-in for the rehearsal: a second meter, which nobody watches."""

from ._meter import Meter
from .meter import MeterDriver


class SpareMeter(MeterDriver):
    def identify(self):
        self.meter = Meter()
        return "spare meter"
