"""Reverse current through a blocked transistor, as in an inverter's dead time."""

from typing import Annotated

from benchctl.bench.capabilities.source import Reading
from benchctl.bench.roles.reverse_supply import ReverseSupply
from benchctl.bench.roles.smu import Gate
from benchctl.engine.context import Context
from benchctl.engine.monitors import PERIOD
from benchctl.errors import Fault, Interrupted, Refused
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.step import FETS, step
from benchctl.store.writer import MeasurementWriter
from benchctl.units import format_duration, format_quantity
from benchctl.vocabulary import Flag

_LOG_PERIOD = 10.0
_RISE_TIMEOUT = 3.0
_CURRENT_ERROR = 0.25  # amperes: a 220 A supply sets within 0.1 A, and reads within as much
_GATE_ERROR = 0.5  # volts
_LEAST_BLOCKING = 0.75  # of v_gs_off
_STEADY = 0.05  # volts
_SHORT = 0.4  # volts, below the knee of any junction
_PROBE, _PROBE_TIME = 0.6, 0.5  # volts, seconds
_SUDDEN_FALL, _COLLAPSE = 0.8, 0.2  # of the voltage one reading earlier


@step(watches=("v_ds", "i_d", "v_gs", "i_g", "power"), kinds=FETS, ages=True, continues=True)
def reverse_current_stress(
    run: Context,
    reverse_supply: ReverseSupply,
    gate: Gate,
    *,
    current: Annotated[float, Parameter("A", "From source to drain", "positive", "reverse_supply")],
    duration: Annotated[float, Parameter("s", "How long it flows", "positive")],
    v_gs: Annotated[
        float | None, Parameter("V", "The blocking gate voltage, if not v_gs_off", drives="gate")
    ] = None,
    voltage_limit: Annotated[
        float, Parameter("V", "The most that the supply may apply", "positive", "reverse_supply")
    ] = 8.0,
) -> None:
    """Force a reverse current through the blocked device, and watch over it."""
    v_gs = (run.sample.v_gs_off or 0.0) if v_gs is None else v_gs
    if run.sample.kind == "jfet" and v_gs > _LEAST_BLOCKING * (run.sample.v_gs_off or 0.0):
        raise Refused(f"v_gs of {v_gs:g} V leaves the channel open; ask for one near v_gs_off")
    run.record = record = run.record or run.measure(
        "stress",
        *("time", "v_ds", "i_d", "v_gs", "temperature"),
        conditions={"i_stress": current, "stress_time": None},
        settings={"voltage_limit": voltage_limit},
    )
    clock, before = run.clock, run.memo.setdefault("before", run.stress_time)
    elapsed, next_log = round(run.stress_time - before, 6), 0.0
    if record.last:  # A crash may have come between a point and its checkpoint.
        logged = round(record.last[0] - before, 6)
        elapsed, next_log = max(elapsed, logged), _next_multiple(_LOG_PERIOD, logged)
        if logged >= round(duration, 6):
            run.stress_time = record.last[0]
            return
    watch = _Watch(reverse_supply, gate, current, v_gs)
    gate.bias(v_gs)
    if run.sample.kind == "jfet":
        reverse_supply.force(current, min(_PROBE, voltage_limit), duration - elapsed)
        _verify_blocked(run, reverse_supply)
    reverse_supply.force(current, voltage_limit, duration - elapsed)
    clock.wait_until(watch.current_has_risen, _RISE_TIMEOUT, period=0.1)
    _keep_stressing(run, watch, record, duration, elapsed, next_log)


def _keep_stressing(
    run: Context,
    watch: "_Watch",
    record: MeasurementWriter,
    duration: float,
    elapsed: float,
    next_log: float,
) -> None:
    clock, before = run.clock, run.memo["before"]
    start = clock.now() - elapsed
    reads_all = run.monitors.watch("i_d", "v_gs", "i_g", "power")
    while True:
        # Rounded, so that the sum of many stresses is still the figure that was asked for.
        run.stress_time = round(before + min(elapsed, duration), 6)
        logs = elapsed >= min(next_log, duration)
        # Every fault moves v_ds, so between the log's points that one query is enough.
        if logs or reads_all or watch.has_moved(v_ds := watch.v_ds()):
            _inspect(run, watch, record, logs)
            next_log = _next_multiple(_LOG_PERIOD, elapsed)
        else:
            run.observe(v_ds=v_ds)
        if elapsed >= duration:
            return
        if logs:
            run.checkpoint()
        due = min(_next_multiple(PERIOD, clock.now() - start), duration)
        try:
            clock.sleep(start + due - clock.now())
        except Interrupted:
            run.stress_time = round(before + min(clock.now() - start, duration), 6)
            raise
        elapsed = max(clock.now() - start, due)


def _verify_blocked(run: Context, supply: ReverseSupply) -> None:
    """Below its knee a blocked JFET passes nothing, while one with a loose gate lead conducts."""
    run.clock.sleep(_PROBE_TIME)
    v_ds, i_d, _ = supply.read()
    if abs(i_d) > _CURRENT_ERROR:
        raise Fault(
            f"the device has failed short, or its gate does not block it: {supply.name} reads "
            f"{abs(i_d):.2f} A at {abs(v_ds):.2f} V; check the gate's lead"
        )


def _next_multiple(period: float, time: float) -> float:
    return (time // period + 1) * period


def _inspect(run: Context, watch: "_Watch", record: MeasurementWriter, logs: bool) -> None:
    drain, bias, trouble = watch.read()
    v_ds, i_d, _ = drain
    if logs or trouble:
        row = run.stress_time, v_ds, i_d, bias.voltage, run.temperature()
        record.add(*row, flag=Flag.COMPLIANCE if trouble else 0)
    if trouble:
        raise Fault(f"after {format_duration(run.stress_time)} of stress, {trouble}")
    run.observe(v_ds=v_ds, i_d=i_d, v_gs=bias.voltage, i_g=bias.current, power=v_ds * i_d)


class _Watch:
    """Tells whether the stress is still what was asked for, and if not, why."""

    def __init__(self, supply: ReverseSupply, gate: Gate, current: float, v_gs: float) -> None:
        self.v_ds = supply.voltage
        self._supply = supply
        self._gate = gate
        self._current = current
        self._v_gs = v_gs
        self._last_v_ds = 0.0

    def current_has_risen(self) -> bool:
        return self._is_regulated(self._supply.read())

    def has_moved(self, v_ds: float) -> bool:
        return not abs(v_ds - self._last_v_ds) < _STEADY

    def read(self) -> tuple[Reading, Reading, str | None]:
        """The drain, the gate, and what is wrong."""
        drain, bias = self._supply.read(), self._gate.read()
        trouble = self._trouble(drain, bias)
        self._last_v_ds = drain.voltage
        return drain, bias, trouble

    def _trouble(self, drain: Reading, bias: Reading) -> str | None:
        voltage, current, last_voltage = map(abs, (drain.voltage, drain.current, self._last_v_ds))
        gate_holds = not bias.flag and abs(bias.voltage - self._v_gs) < _GATE_ERROR
        regulated = self._is_regulated(drain)
        if gate_holds and regulated and voltage > max(_SHORT, _SUDDEN_FALL * last_voltage):
            return None
        seen = f"{self._supply.name} reads {voltage:.2f} V and {current:.2f} A"
        # A device that fails short often takes its gate with it, and that is not the cause.
        collapsed = voltage <= max(_SHORT, _COLLAPSE * last_voltage)
        if regulated and collapsed and (gate_holds or bias.flag == Flag.COMPLIANCE):
            return f"the device has failed short, or its gate does not block it: {seen}"
        if not gate_holds:
            reads = "nothing" if bias.flag & Flag.OVERFLOW else format_quantity(bias.voltage, "V")
            return (
                f"the gate bias is lost: {self._gate.name} reads {reads}, not {self._v_gs:g} V; "
                "check its output, and the gate for a leak"
            )
        if regulated:
            return (
                "the gate bias is lost on its way to the device, or the device is failing short: "
                f"{seen}, down from {last_voltage:.2f} V; check the gate's lead"
            )
        if voltage > max(last_voltage, _SHORT) and current < min(_CURRENT_ERROR, self._current / 2):
            return f"the device has failed open, or a lead is off: {seen}"
        return (
            f"the supply has left constant current at {self._current:g} A: {seen}; check its "
            "output, its settings and its leads, or raise voltage_limit"
        )

    def _is_regulated(self, drain: Reading) -> bool:
        error = abs(abs(drain.current) - self._current)
        return drain.flag == Flag.COMPLIANCE and error < _CURRENT_ERROR + 0.01 * self._current
