"""De Maglie's silicon PiN diode and IGBTs. Values hold at 300 K."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from benchctl.documents.quantities import Unit
from benchctl.errors import Fault
from benchctl.models import silicon
from benchctl.models.cathodes import DiodeChip, Gate, IgbtChip, Mesa
from benchctl.models.materials import CHARGE, thermal_voltage
from benchctl.models.model import Capacitance, DeviceModel, Doping, Factor, Length, Parameters
from benchctl.models.netlist import Netlist
from benchctl.models.plasma import Base
from benchctl.models.ratings import Ratings
from benchctl.units import ZERO_CELSIUS

Time = Annotated[float, Unit("s", bare=True)]
Recombination = Annotated[float, Unit("m^4/s", bare=True)]

# Kelvin. Any hotter, the intrinsic density swamps the doping and a forward drop turns negative.
TEMPERATURES = (198.15, 528.15)
_GATE_DOPING = 1e26
# With the quarter of the current that drifts as holes, more would leave none to feed the plasma.
_LARGEST_BUFFER_SHARE = 0.7


class _Chip(Parameters):
    """An emitter's recombination follows from its doping and depth, unless it is given."""

    temperatures = TEMPERATURES

    area: Annotated[float, Unit("m^2", bare=True)] = Field(ge=1e-7, le=1e-2)
    base_width: Length = Field(ge=20e-6, le=2e-3)
    base_doping: Doping = Field(ge=1e18, le=2e21)
    lifetime: Time = Field(ge=2e-8, le=1e-4)
    anode_doping: Doping = Field(default=1e25, ge=1e22, le=1e26)
    anode_depth: Length = Field(default=1e-6, ge=5e-8, le=1e-4)
    anode_recombination: Recombination = Field(default=0.0, ge=0, le=1e-19)
    harmonics: int = Field(default=16, ge=4, le=64, multiple_of=2)

    def _base(self, temperature: float) -> Base:
        if not TEMPERATURES[0] <= temperature <= TEMPERATURES[1]:
            now, coldest, hottest = (
                kelvin - ZERO_CELSIUS for kelvin in (temperature, *TEMPERATURES)
            )
            raise Fault(
                f"the junction's temperature is {now:.1f} degC, and the silicon IGBT and PiN "
                f"models hold from {coldest:.0f} to {hottest:.0f} degC"
            )
        sizes = self.area, self.base_width, self.base_doping
        return Base(*sizes, self.lifetime, self.harmonics, temperature)

    def _anode(self, temperature: float) -> float:
        return self.anode_recombination or silicon.emitter_recombination(
            self.anode_doping, self.anode_depth, temperature, p_type=True
        )


class PinDiode(_Chip):
    cathode_doping: Doping = Field(default=1e25, ge=1e22, le=1e26)
    cathode_depth: Length = Field(default=1e-6, ge=5e-8, le=1e-4)
    cathode_recombination: Recombination = Field(default=0.0, ge=0, le=1e-19)

    def netlist(self, temperature: float) -> Netlist:
        base = self._base(temperature)
        cathode = self.cathode_recombination or silicon.emitter_recombination(
            self.cathode_doping, self.cathode_depth, temperature, p_type=False
        )
        return Netlist(block=DiodeChip(base, self._anode(temperature), cathode))


class Igbt(_Chip):
    """It has a buffer if ``buffer_width`` is not 0, and enhancement if ``mesa_depth`` is not."""

    channel_length: Length = Field(ge=2e-7, le=2e-5)
    channel_width: Length = Field(ge=1e-3, le=1e4)
    oxide_thickness: Length = Field(ge=2e-8, le=3e-7)
    well_doping: Doping = Field(ge=1e22, le=1e24)
    threshold_drift: Annotated[float, Unit("V/K", bare=True)] = Field(-0.009, ge=-0.03, le=0.03)
    gate_share: Factor = Field(ge=0.01, le=0.99)
    c_gate_emitter: Capacitance = Field(ge=1e-12, le=1e-5)
    buffer_width: Length = Field(default=0.0, ge=0, le=1e-4)
    buffer_doping: Doping = Field(default=1e23, ge=1e21, le=1e25)
    buffer_lifetime: Time = Field(default=1e-7, ge=1e-9, le=1e-4)
    mesa_depth: Length = Field(default=0.0, ge=0, le=3e-5)
    mesa_width: Length = Field(default=1e-6, ge=1e-8, le=1e-4)
    cell_width: Length = Field(default=5e-6, ge=1e-7, le=1e-3)

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.mesa_width > self.cell_width:
            raise ValueError("a mesa is part of a cell; keep mesa_width within cell_width")
        share = max(self._behind_buffer(kelvin)[1] for kelvin in TEMPERATURES)
        if share > _LARGEST_BUFFER_SHARE:
            raise ValueError(
                f"the anode and the buffer would take up to {share:.0%} of the current, and the "
                f"model allows {_LARGEST_BUFFER_SHARE:.0%}; lower buffer_width or buffer_doping, "
                "or raise buffer_lifetime"
            )
        if (threshold := self.v_threshold(300)) < 1:
            raise ValueError(
                f"the threshold would be {threshold:.2f} V, and the model needs 1 V; "
                "raise well_doping or oxide_thickness"
            )
        return self

    def v_threshold(self, temperature: float) -> float:
        thermal, intrinsic = thermal_voltage(300), silicon.intrinsic_density(300)
        fermi = thermal * math.log(self.well_doping / intrinsic)
        depleted = math.sqrt(4 * CHARGE * silicon.PERMITTIVITY * self.well_doping * fermi)
        across_oxide = depleted * self.oxide_thickness / silicon.OXIDE_PERMITTIVITY
        at_300_k = fermi - thermal * math.log(_GATE_DOPING / intrinsic) + across_oxide
        return at_300_k + self.threshold_drift * (temperature - 300)

    def netlist(self, temperature: float) -> Netlist:
        base = self._base(temperature)
        gate = Gate(
            self.v_threshold(temperature),
            self.channel_length,
            self.channel_width,
            self.oxide_thickness,
            self.gate_share,
            self.c_gate_emitter,
            temperature,
        )
        mesa = Mesa(self.mesa_depth, self.mesa_width / self.cell_width) if self.mesa_depth else None
        stopped_at = self.base_width if self.buffer_width else math.inf
        v_breakdown = silicon.breakdown_voltage(self.base_doping, stopped_at)
        anode = self._behind_buffer(temperature)
        return Netlist(block=IgbtChip(base, v_breakdown, *anode, gate, mesa))

    def _behind_buffer(self, temperature: float) -> tuple[float, float]:
        """The recombination that the base sees, and the share of the current lost on the way."""
        if not self.buffer_width:
            return self._anode(temperature), 0.0
        mobility = silicon.HOLES.mobility(self.buffer_doping, temperature)
        lifetime = silicon.lifetime(self.buffer_lifetime, temperature)
        speed = math.sqrt(thermal_voltage(temperature) * mobility / lifetime)
        span = min(self.buffer_width / (speed * lifetime), 100)
        in_anode = self._anode(temperature) * self.buffer_doping
        in_buffer = speed * math.tanh(span / 2)
        share = (in_anode + in_buffer) / (speed / math.tanh(span) + in_anode)
        return (share * speed / math.sinh(span) + in_buffer) / self.buffer_doping, share


def _igbt(description: str, volts: float, amperes: float, **parameters: float) -> DeviceModel:
    ratings = Ratings(
        v_ds=volts, i_d=amperes, i_d_pulsed=2 * amperes, v_gs=(-20, 20), temperature=423.15
    )
    chip = Igbt.model_validate(_PACKAGE | parameters)
    return DeviceModel(f"Silicon IGBT, {description} (De Maglie)", "igbt", ratings, -15, chip)


_PACKAGE = {"r_thermal": 0.2, "c_thermal": 2.5, "max_pulse_energy": 5.0}
_PAIR_GATE = {
    "channel_length": 2.7e-6,
    "channel_width": 7,
    "oxide_thickness": 50e-9,
    "well_doping": 2e23,
    "gate_share": 0.51,
    "c_gate_emitter": 25e-9,
}
_PAIR = {"area": 1e-4, "base_width": 300e-6, "base_doping": 1e20, "lifetime": 1.5e-6} | _PAIR_GATE
_THIN_ANODE = {"anode_doping": 1.8e25, "anode_depth": 0.3e-6}

PRESETS = {
    "si_pin_diode_3300v": DeviceModel(
        "Silicon PiN diode, 3.3 kV (De Maglie)",
        "diode",
        Ratings(v_reverse=3300, i_forward=100, i_forward_pulsed=400, temperature=423.15),
        None,
        PinDiode.model_validate(
            {
                **_PACKAGE,
                "area": 1.08e-4,
                "base_width": 490e-6,
                "base_doping": 2e19,
                "lifetime": 2e-6,
                "anode_doping": 2e24,
                "anode_depth": 5.7e-6,
                "cathode_doping": 1.5e25,
                "cathode_depth": 0.5e-6,
            }
        ),
    ),
    "si_igbt_3300v": _igbt(
        "3.3 kV class, non-punch-through",
        3000,  # hot, this model of it breaks over just above that
        75,
        area=1.02e-4,
        base_width=490e-6,
        base_doping=2e19,
        lifetime=1.5e-6,
        **_THIN_ANODE,
        channel_length=5.6e-6,
        channel_width=1.51,
        oxide_thickness=56e-9,
        well_doping=4e23,
        gate_share=0.62,
        c_gate_emitter=12e-9,
    ),
    "si_igbt_slow": _igbt(
        "1200 V, slow, with a strong anode", 1200, 100, **_PAIR, anode_doping=1e25, anode_depth=7e-6
    ),
    "si_igbt_fast": _igbt(
        "1200 V, fast, with a weak anode", 1200, 100, **_PAIR, anode_doping=5e23, anode_depth=0.3e-6
    ),
    "si_igbt_trench_600v": _igbt(
        "600 V class, trench gate and buffer",
        500,  # hot, this model of it breaks over just above that
        75,
        area=0.337e-4,
        base_width=50e-6,
        base_doping=3e20,
        lifetime=0.3e-6,
        anode_recombination=1e-22,
        channel_length=2.1e-6,
        channel_width=17,
        oxide_thickness=120e-9,
        well_doping=1e23,
        gate_share=0.3,
        c_gate_emitter=4e-9,
        buffer_width=6.75e-6,
        buffer_doping=8e22,
        buffer_lifetime=20e-9,
    ),
    "si_igbt_enhanced": _igbt(
        "trench gate with injection enhancement",
        1700,
        150,
        area=1e-4,
        base_width=600e-6,
        base_doping=8e18,
        lifetime=8e-6,
        **_THIN_ANODE,
        **_PAIR_GATE,
        mesa_depth=12e-6,
        mesa_width=1e-6,
        cell_width=5e-6,
    ),
}
