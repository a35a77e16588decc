"""The stand-in is sent no messages, but the twin wants an instrument at every address."""

from benchctl.sim_instruments.kit import Port, ScpiInstrument


class SpareMeter(ScpiInstrument):
    MODELS = ("meter",)
    IDENTITY = "meter"

    def power_on(self):
        self.wiring.add_output(Port(self.name), max_current=1.0)
        super().power_on()
