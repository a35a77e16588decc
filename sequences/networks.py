"""S-parameters of a diode in series between two bias tees."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.junction_law import LAW_RESULTS, fit_law
from benchctl.analysis.network import (
    SeriesFixture,
    diode_elements,
    matrices,
    network_columns,
    series_impedance,
)
from benchctl.bench.capabilities.network_analyser import Network, Standard, Stimulus
from benchctl.bench.fixtures import NetworkFixture
from benchctl.bench.roles.bias import Bias
from benchctl.bench.roles.fixture import Fixture
from benchctl.bench.roles.vna import Vna, power_objection
from benchctl.engine.context import Context, Kept
from benchctl.errors import Fault
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import step
from benchctl.recipe.sweep import Sweep
from benchctl.units import format_duration, format_quantity
from benchctl.vocabulary import Flag

_REFLECTIONS: tuple[Standard, ...] = ("open", "short", "match")
_FEWEST_POINTS = 21
# Up to this frequency an empty fixture passes next to nothing, and a through next to all.
_PLAIN_UP_TO = 500e6


def _check_stimulus(call: Preview) -> Objections:
    analyser, asked = call.channel("vna"), call.arguments
    lowest, highest = analyser.frequency_range
    for name in ("f_start", "f_stop"):
        if not lowest <= asked[name] <= highest:
            given, low, high = (format_quantity(f, "Hz", 6) for f in (asked[name], lowest, highest))
            yield name, f"{given} is outside the {analyser.model}'s range; stay in {low} to {high}"
    if asked["f_start"] >= asked["f_stop"]:
        yield "f_stop", "it must lie above f_start"
    if not _FEWEST_POINTS <= asked["points"] <= analyser.most_points:
        yield "points", f"give {_FEWEST_POINTS} to {analyser.most_points:,}"
    if objection := power_objection(asked["power"]):
        yield "power", objection


def _calibration_index(call: Preview) -> int | None:
    """Which earlier call made the analyser's calibration, if it was made in this setup."""
    for index in reversed(range(len(call.earlier))):
        earlier = call.earlier[index]
        if earlier.step == "calibrate_vna" and earlier.channel("vna") is call.channel("vna"):
            return index if earlier.setup_name == call.setup_name else None
    return None


def _check_calibrated(call: Preview) -> Objections:
    if _calibration_index(call) is None:
        yield "", f"the calibration for {call.setup_name} is missing; call calibrate_vna first"


def _check_sweep(call: Preview) -> Objections:
    if any(low >= high for low, high in pairwise(call.arguments["v_reverse"])):
        yield "v_reverse", "traps remember the highest bias, so list the voltages in rising order"
    if (index := _calibration_index(call)) is None:
        yield from _check_calibrated(call)
        return
    before, since = call.earlier[:index], call.earlier[index:]
    waited = sum(own.arguments["duration"] for own in since if own.step == "wait")
    if waited > call.arguments["max_age"]:
        yield "", _too_old(waited, call.arguments["max_age"])
    here = ("measure_fixture", call.setup_name)
    if all((own.step, own.setup_name) != here for own in since):
        stale = any((own.step, own.setup_name) == here for own in before)
        state = "stale, from before the latest calibration" if stale else "missing"
        yield "", f"the fixture's data is {state}; call measure_fixture after calibrate_vna"


def _too_old(age: float, max_age: float) -> str:
    return (
        f"the calibration is stale: {format_duration(age)} old, and max_age is "
        f"{format_duration(max_age)}; repeat calibrate_vna and measure_fixture, or raise max_age"
    )


@step(check=_check_stimulus)
def calibrate_vna(
    run: Context,
    vna: Vna,
    fixture: Fixture,
    *,
    f_start: Annotated[float, Parameter("Hz", "The lowest frequency", "positive")] = 300e3,
    f_stop: Annotated[float, Parameter("Hz", "The highest frequency", "positive")] = 2e9,
    points: Annotated[int, Parameter("", "Spaced logarithmically")] = 801,
    bandwidth: Annotated[float, Parameter("Hz", "Of the receiver", "positive")] = 1e3,
    power: Annotated[float, Parameter("W", "Of the test signal", "positive")] = 100e-6,
) -> None:
    """Guide a two-port calibration at the bias tees, and set the sweep for the steps after it."""
    assert isinstance(fixture.description, NetworkFixture)
    stimulus = Stimulus(f_start, f_stop, points, bandwidth, power)
    vna.begin_calibration(stimulus, fixture.description)
    for port in (1, 2):
        for standard in _REFLECTIONS:
            request = f"Connect the kit's {standard} to the output of port {port}'s bias tee."
            fixture.hold_standard(f"cal_{standard}_{port}", request)
            vna.measure_standard(standard, port)
    fixture.hold_standard("cal_through", "Join the two bias tees' outputs with the kit's through.")
    vna.measure_standard("through", 1, 2)
    vna.finish_calibration()
    _keep_standard(run, fixture, "cal_through", vna.measure(), asdict(stimulus))


@step(results=("c_fixture", "l_fixture", "z_fixture"), check=_check_calibrated)
def measure_fixture(run: Context, vna: Vna, fixture: Fixture) -> None:
    """Measure the fixture empty and with a through, so that it can be removed from later sweeps."""
    calibration = _recall_standard(run, fixture, "cal_through")
    fixture.hold_standard("open", "Connect the fixture between the bias tees, and leave it empty.")
    empty = _measure(vna, calibration)
    _keep_standard(run, fixture, "open", empty, _stimulus(calibration))
    fixture.hold_standard("through", "Bridge the fixture's gap with its through line.")
    through = _measure(vna, calibration)
    _keep_standard(run, fixture, "through", through, _stimulus(calibration))
    run.report(SeriesFixture.from_standards(empty.s, through.s).elements(empty.frequency))


@step(
    results=("c_junction", "l_series", "r_series", "c_parasitic"),
    kinds=("diode",),
    check=_check_sweep,
)
def network_sweep(
    run: Context,
    vna: Vna,
    bias: Bias,
    fixture: Fixture,
    *,
    v_reverse: Annotated[Sweep, Parameter("V", "In rising order", "not_negative", "bias")],
    max_age: Annotated[float, Parameter("s", "Of the calibration", "positive")] = 8 * 3600.0,
) -> None:
    """A diode's S-parameters at each reverse voltage, and its elements without the fixture."""
    calibration, *standards = (
        _recall_standard(run, fixture, name) for name in ("cal_through", "open", "through")
    )
    if any(kept.time < calibration.time for kept in standards):
        raise Fault("the fixture's data is older than the calibration; repeat measure_fixture")
    strays = SeriesFixture.from_standards(*(matrices(kept.columns) for kept in standards))
    fixture.hold_device()
    if (age := run.clock.now() - calibration.time) > max_age:
        raise Fault(_too_old(age, max_age))
    capacitances = []
    for voltage in v_reverse:
        bias.ramp_to(voltage)
        raw = _measure(vna, calibration)
        corrected = Network(raw.frequency, strays.remove(raw.s))
        impedance = series_impedance(corrected.s)
        settings = {**_stimulus(calibration), "measured_voltage": bias.read().voltage}
        polar = {"impedance": np.abs(impedance), "phase": np.angle(impedance)}
        for kind, network, leading in (("network_raw", raw, {}), ("network", corrected, polar)):
            columns = _columns(network, leading)
            at = {"v_reverse": voltage}
            record = run.measure(kind, *columns, conditions=at, settings=settings)
            record.extend(*columns.values(), flags=_flags(network))
        results = diode_elements(*corrected)
        run.report(results, v_reverse=voltage)
        capacitances.append(results[0].value or np.nan)
    curve = {"v_reverse": np.array(list(v_reverse)), "capacitance": np.array(capacitances)}
    run.keep("c_junction", curve)


def _check_swept(call: Preview) -> Objections:
    if all(earlier.step != "network_sweep" for earlier in call.earlier):
        yield "", "there is no capacitance to fit; call network_sweep first"


@step(results=LAW_RESULTS, kinds=("diode",), check=_check_swept)
def fit_junction_law(run: Context) -> None:
    """Fit Doublet's law to the junction capacitance of the latest network_sweep."""
    if (curve := run.recall("c_junction")) is None:
        raise Fault("there is no capacitance to fit; call network_sweep first")
    voltage = curve.columns["v_reverse"]
    results, law = fit_law(voltage, curve.columns["capacitance"])
    run.report(results)
    if law:
        fine = np.geomspace(voltage[0] + 1, voltage[-1] + 1, 200) - 1
        run.measure("c_junction_fit", "v_reverse", "capacitance").extend(fine, law(fine))


def _measure(vna: Vna, calibration: Kept) -> Network:
    network = vna.measure()
    if not np.allclose(network.frequency, calibration.columns["frequency"], rtol=1e-9):
        raise Fault(
            f"{vna.name} swept other frequencies than it was calibrated at; "
            "calibrate again, and leave its front panel alone during a run"
        )
    return network


def _keep_standard(
    run: Context, fixture: Fixture, standard: str, network: Network, settings: Mapping[str, object]
) -> None:
    """It is stored even if it is then found to be the wrong thing."""
    conditions = {"setup": fixture.name, "standard": standard}
    columns = _columns(network, {})
    run.keep("compensation", columns, _flags(network), conditions=conditions, settings=settings)
    passed = np.abs(network.s[network.frequency <= _PLAIN_UP_TO, 1, 0])
    wrong = passed[passed > 0.5] if standard == "open" else passed[passed < 0.5]
    if wrong.size:
        raise Fault(
            f"the {standard} in {fixture.name} has an |S21| of {wrong[0]:.2g}, so it is no "
            f"{standard}; check what is connected, and that each standard makes contact"
        )


def _recall_standard(run: Context, fixture: Fixture, standard: str) -> Kept:
    if (kept := run.recall("compensation", setup=fixture.name, standard=standard)) is None:
        raise Fault(
            f"the {standard} of {fixture.name} is missing; call calibrate_vna and measure_fixture"
        )
    if kept.time < run.reset_at:
        raise Fault(
            "a break in the run has cost the analyser its calibration; start a new run, with "
            "calibrate_vna and the steps that need it under 'together', as s_parameters has them"
        )
    return kept


def _stimulus(calibration: Kept) -> dict[str, object]:
    return {field.name: calibration.settings[field.name] for field in fields(Stimulus)}


def _columns(network: Network, leading: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    return {"frequency": network.frequency, **leading, **network_columns(network.s)}


def _flags(network: Network) -> NDArray[np.uint8]:
    return np.where(np.isfinite(network.s).all(axis=(1, 2)), 0, Flag.OVERFLOW).astype(np.uint8)
