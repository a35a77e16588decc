"""A resistor in the device's place, from drain to source, with which to prove the wiring."""

from pydantic import Field

from benchctl.models.elements import resistor
from benchctl.models.model import DeviceModel, Parameters, Resistance
from benchctl.models.netlist import Netlist
from benchctl.models.ratings import Ratings


class Resistor(Parameters):
    resistance: Resistance = Field(ge=1e-3, le=1e12)

    def netlist(self, temperature: float) -> Netlist:
        return Netlist([resistor("D", "S", self.resistance)])


PRESETS = {
    "resistor": DeviceModel(
        "A 1 kohm resistor, for proving the wiring",
        "diode",
        Ratings(v_reverse=10, i_forward=0.1, temperature=398.15),
        None,
        Resistor(resistance=1e3, max_pulse_energy=0.1),
    )
}
