"""Each real driver makes a short measurement on each form that its instrument may take."""

from functools import cache

import numpy as np
import pytest
import yaml

from benchctl import plugins
from benchctl.bench.capabilities.impedance_analyser import ImpedanceMeter
from benchctl.bench.capabilities.network_analyser import NetworkAnalyser, Stimulus
from benchctl.bench.capabilities.oscilloscope import Digitiser, Span, Timebase, Trigger
from benchctl.bench.capabilities.pulse_generator import Pattern, PatternGenerator
from benchctl.bench.capabilities.source import PowerSupply, SmuChannel, Source
from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.capabilities.temperature_controller import TemperatureController
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.capabilities.timed_source import PulsedSource, PulseTiming
from benchctl.bench.capabilities.tracer import Tracer
from benchctl.bench.description import BenchDescription, InstrumentEntry
from benchctl.bench.fixtures import NetworkFixture
from benchctl.bench.heater_entry import HeaterEntry
from benchctl.bench.loading import make_driver
from benchctl.bench.rack import Rack
from benchctl.clock import Clock, VirtualTime
from benchctl.models.catalogue import presets
from benchctl.sim_instruments.lookup import twin_of
from benchctl.sim_instruments.twin import BenchTwin

DRIVERS = sorted(plugins.module_names("drivers"))
OPTIONS = {"keysight_e4980a": ["001"]}
CASES = [(name, variant) for name in DRIVERS for variant in twin_of(name, name).VARIANTS]


def smu(channel, clock):
    channel.apply(3.0, 0.05)
    found = [*channel.read()[:2]]
    found += list(channel.sample(2.5, 1.05e-3, 0.1, 3).current)  # just above a range
    if isinstance(channel, PulsedSource):
        found += list(channel.pulses(PulseTiming(0.01, 0.1)).fire([2.5, 3.0], 0.05).current)
    channel.apply(3.0, 1e-4)
    return [*found, channel.read().flag]


def supply(channel, clock):
    """The diode takes it into its current limit."""
    channel.apply(min(channel.max_voltage, 60), min(channel.max_current, 0.02))
    clock.sleep(1)
    return channel.read()


def tracer(channel, clock):
    load_line = next(own for own in channel.ranges if own.resistance < 1)
    channel.select_range(load_line, negative=False)
    channel.set_scales(5, 5)
    curve = channel.acquire(2.0, sweep=True)
    assert curve.current[0] < 0.4 < curve.current[-1]
    return [np.interp(0.4, curve.current, curve.voltage)]


def impedance_meter(channel, clock):
    channel.tune(1e5, 0.05)
    channel.apply_bias(2.0)
    return [abs(channel.measure().value)]


def network_analyser(channel, clock):
    assert channel.correction_trouble()
    channel.begin_calibration(Stimulus(1e7, 1e8, 3, 1e3, 1e-4), NetworkFixture(type="network"))
    channel.switch_on()
    for standard in ("open", "short", "match"):
        for port in (1, 2):
            channel.measure_standard(standard, (port,))
    channel.measure_standard("through", (1, 2))
    channel.finish_calibration()
    assert channel.correction_trouble() is None
    return channel.sweep().frequency


def generator(channel, clock):
    pattern = Pattern((False, True, True, *[False] * 13), 1e-6, 5.0)
    channel.load(pattern)
    assert channel.wrong_settings(pattern) == []
    channel.switch_on()
    channel.fire()
    return [len(channel.wrong_settings(pattern._replace(high=3.0)))]


def oscilloscope(channel, clock):
    channel.configure({1: Span(-1, 1)}, Timebase(1e-6, 1e-6, 1e-9), Trigger(1, 0.5, True))
    channel.arm()
    channel.force_trigger()
    assert clock.wait_until(channel.has_record, 1, 0.1)
    trace = channel.fetch(1)
    return [trace.start, trace.interval, len(trace.volts)]


def controller(channel, clock):
    sensor = "type_k" if channel.lowest else "pt100"
    channel.prepare(HeaterEntry.model_validate({"controller": "it", "sensor": sensor}))
    found = []
    for target in (323.15, 283.15) if channel.lowest else (323.15,):
        channel.hold(target, 343.15)
        clock.sleep(300)
        channel.heating()
        found.append(channel.temperature() - 273.15)
    return found


def thermometer(channel, clock):
    channel.use_pt100()
    return [channel.temperature()]


def switch(channel, clock):
    channel.close_only([101, 102])
    channel.reset()
    return [len(channel.relays), *channel.numbers("ROUT:CLOS? (@101,102)", 2)]


ON_A_DIODE = "{setups: {only: {roles: {%s: it}}}, twin: {model: %s}}"
ACROSS_A_DIODE = """
twin: {model: sic_schottky_1200v}
fixtures: {box: {type: impedance}}
setups:
  only: {roles: {impedance_analyser: it}, fixture: box, terminals: {cathode: high, anode: low}}
"""
BETWEEN_TEES = """
twin: {model: gan_diode}
fixtures: {tees: {type: network}}
setups: {only: {roles: {vna: it}, fixture: tees}}
"""
MEASUREMENTS = {
    SmuChannel: (smu, ON_A_DIODE % ("smu", "sic_diode_d1")),
    PowerSupply: (supply, ON_A_DIODE % ("supply", "sic_diode_d1")),
    Tracer: (tracer, ON_A_DIODE % ("curve_tracer", "sic_schottky_1200v")),
    ImpedanceMeter: (impedance_meter, ACROSS_A_DIODE),
    NetworkAnalyser: (network_analyser, BETWEEN_TEES),
    PatternGenerator: (generator, "{}"),
    Digitiser: (oscilloscope, "{}"),
    TemperatureController: (controller, "heater: {controller: it, sensor: SENSOR}"),
    Thermometer: (thermometer, "heater: {supply: heat, thermometer: it, max_power: 100 W}"),
    Switch: (switch, "{}"),
}


@cache
def measured(name, variant=None):
    entry = {"driver": name, "address": "GPIB0::1::INSTR", "options": OPTIONS.get(name)}
    kind = make_driver(InstrumentEntry.model_validate(entry)).channels[1]
    measure, wiring = next(own for base, own in MEASUREMENTS.items() if isinstance(kind, base))
    wiring = wiring.replace("SENSOR", "type_k" if getattr(kind, "lowest", None) else "pt100")
    instruments = {"it": entry, "heat": {"driver": "itech_it6700h", "address": "GPIB0::2::INSTR"}}
    bench = BenchDescription.model_validate({"instruments": instruments, **yaml.safe_load(wiring)})
    time = VirtualTime()
    twin = BenchTwin(bench, presets()[bench.twin.model], time, 0)
    if variant:
        twin.instruments["it"].vary(variant)
    clock = Clock(time)
    instrument = Rack(bench, twin.resource_manager(), clock).instruments["it"]
    instrument.identify()
    instrument.reset()
    assert instrument.driver.interlocks() == []
    channel = instrument.driver.channels[1]
    found = list(map(float, measure(channel, clock)))
    if isinstance(channel, Source):
        assert channel.is_on()
        channel.switch_off()
        assert not channel.is_on()
    assert instrument.driver.errors() == twin.outputs_on == []
    assert any(found)
    return found


@pytest.mark.parametrize(("name", "variant"), CASES)
def test_the_driver_measures_the_same(name, variant):
    assert measured(name, variant) == pytest.approx(measured(name), rel=0.01)
