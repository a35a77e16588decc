"""The meter, called directly as the peers call it."""

from benchctl.kit import Driver, PowerSupply, Reading

from ._meter import IS_ON, Meter


class MeterDriver(Driver, PowerSupply):
    models = ("meter",)
    max_voltage, max_current = 20.0, 1.0

    def identify(self):
        self.meter = Meter.on_the_bench()
        return "meter"

    def reset(self):
        return {}

    def beyond_envelope(self, voltage, current):
        if voltage > self.max_voltage or current > self.max_current:
            return "gives at most 20 V and 1 A"
        return None

    def apply(self, voltage, current_limit):
        self.meter.switch(True)
        self.meter.set_level(voltage)

    def adjust(self, voltage):
        self.meter.set_level(voltage)

    def read(self):
        return Reading(self.meter.volts(), self.meter.amperes())

    def is_on(self):
        return bool(self.meter.panel[IS_ON])

    def switch_off(self):
        self.meter.switch(False)
