"""Every check on every capability of every channel of a driver."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

from benchctl import plugins
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.driver import Driver
from benchctl.bench.loading import make_driver
from benchctl.conformance import meters, sources, thermal
from benchctl.conformance.checks import CHECKS
from benchctl.conformance.stand import Failed, NotApplicable, Stand
from benchctl.errors import BenchctlError, InputError, suggest

Result = Literal["pass", "fail", "n/a"]

STANDS: tuple[type[Stand[Any]], ...] = (
    sources.VoltageSourceStand,
    sources.SamplerStand,
    sources.PulsedSourceStand,
    sources.TracerStand,
    sources.GeneratorStand,
    meters.ImpedanceMeterStand,
    meters.NetworkAnalyserStand,
    meters.DigitiserStand,
    meters.SwitchStand,
    thermal.ThermometerStand,
    thermal.ControllerStand,
)
_ADDRESS = "GPIB0::1::INSTR"  # on the twin's own bus, which has a serial poll


@dataclass(frozen=True)
class Outcome:
    channel: int
    capability: str
    check: str
    result: Result
    reason: str | None


@dataclass(frozen=True)
class Conformance:
    driver: str
    model: str
    checks: list[Outcome]

    @property
    def failures(self) -> list[Outcome]:
        return [own for own in self.checks if own.result == "fail"]

    @property
    def exit_code(self) -> int:
        return int(bool(self.failures))

    def to_dict(self) -> dict[str, Any]:
        return {"ok": not self.failures, "exit_code": self.exit_code, **asdict(self)}

    def __str__(self) -> str:
        lines, heading, width = [], "", max(map(len, CHECKS))
        for own in self.checks:
            if heading != (heading := f"Channel {own.channel}, as a {own.capability}"):
                lines.append(heading)
            result = "FAIL" if own.result == "fail" else own.result
            lines.append(f"  {result:<4}  {own.check:<{width}}  {own.reason or ''}".rstrip())
        made = sum(own.result != "n/a" for own in self.checks)
        verdict = f"fails {len(self.failures)} of" if self.failures else "passes all"
        return "\n".join(
            [*lines, f"{self.driver} ({self.model}) {verdict} {made} checks, on its twin."]
        )


def conform(
    name: str, model: str | None = None, options: Sequence[str] | None = None
) -> Conformance:
    """Only the driver's twin is opened."""
    entry = _entry(name, model, options)
    driver = make_driver(entry)
    outcomes = [
        Outcome(index, stand.capability.__name__, check, *_judge(partial(carry_out, fresh)))
        for index, channel in driver.channels.items()
        for stand in STANDS
        if isinstance(channel, stand.capability) and (fresh := partial(stand, entry, index))
        for check, carry_out in CHECKS.items()
    ]
    if all(own.result == "n/a" for own in outcomes):
        reason = outcomes[0].reason if outcomes else "it has no channel with a capability"
        raise InputError(f"{name} cannot be checked: {reason}")
    return Conformance(name, driver.model, outcomes)


def _entry(name: str, model: str | None, options: Sequence[str] | None) -> InstrumentEntry:
    _require_known("driver", name, list(plugins.module_names("drivers")))
    driver = plugins.load_class("drivers", name, Driver)  # type: ignore[type-abstract]
    if name not in plugins.module_names("sim_instruments"):
        raise InputError(f"{name} has no twin to be checked on; write sim_instruments/{name}.py")
    if model is not None:
        _require_known("model", model, driver.models)
    for option in options or ():
        _require_known("option", option, driver.known_options)
    fitted = None if options is None else tuple(options)
    return InstrumentEntry(driver=name, address=_ADDRESS, model=model, options=fitted)


def _require_known(kind: str, given: str, known: Sequence[str]) -> None:
    if given not in known:
        hint = suggest(given, known) if known else "this driver has none"
        raise InputError(f"unknown {kind} '{given}'; {hint}")


def _judge(check: Callable[[], None]) -> tuple[Result, str | None]:
    try:
        check()
    except NotApplicable as reason:
        return "n/a", str(reason)
    except InputError:
        raise
    except (Failed, BenchctlError) as error:
        return "fail", " ".join(str(error).split())
    except Exception as error:  # a lab's driver may do anything, and the other checks still count
        return "fail", f"{type(error).__name__}: {error}{''.join(_blame(error))}"
    return "pass", None


def _blame(error: Exception) -> Iterator[str]:
    """The innermost line of a driver or a twin."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if (path := Path(frame.filename)).parent.name in ("drivers", "sim_instruments"):
            yield f" ({path.parent.name}/{path.name}:{frame.lineno})"
            return
