"""What is asked of every capability. Each check takes a maker of fresh stands."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from benchctl.bench.capabilities.impedance_analyser import ImpedanceMeter
from benchctl.bench.capabilities.source import PowerSupply, Source
from benchctl.bench.description import InstrumentEntry
from benchctl.conformance.meters import SwitchStand
from benchctl.conformance.sources import VoltageSourceStand
from benchctl.conformance.stand import NAME, Failed, Level, NotApplicable, Stand, agree, require
from benchctl.errors import InstrumentError

Stands = Callable[[], Stand[Any]]

_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?")
_DISORDERS, _MOST_TRIES = 3, 12


def settings_read_back(fresh: Stands) -> None:
    _worked(fresh)


def known_state(fresh: Stands) -> None:
    """The last user left it at work, with an error queued, and then with any settings at all."""
    stand = _worked(fresh)
    _only_look(stand)
    stand.send_nonsense()
    _take_over(stand)
    if isinstance(stand, VoltageSourceStand):
        stand.switch_on_lower()
    passed = 0
    for seed in range(_MOST_TRIES):
        stand = fresh()
        if not stand.twin.disorder(NAME, seed):
            return
        stand.reach()
        with suppress(InstrumentError):
            if stand.driver.interlocks():  # which only a person may clear
                continue
        _take_over(stand)
        if (passed := passed + 1) == _DISORDERS:
            return
    require(passed, "it reports an interlock whatever its settings are")


def errors_surfaced(fresh: Stands) -> None:
    stand = fresh()
    stand.reach()
    require(not stand.driver.errors(), "errors() finds some on a new instrument")
    require(not stand.driver.interlocks(), "interlocks() finds some on a new instrument")
    stand.start()
    stand.send_nonsense()
    require(stand.driver.errors(), "errors() misses a command that was refused")
    require(not stand.driver.errors(), "errors() tells of the same one twice")
    level = next(stand.levels(), None)

    def refuse_once(message: str) -> None:
        if level is None or _carries(message, level._replace(share=0.01)):
            stand.simulated.tap = None
            stand.send_nonsense()

    stand.simulated.tap = refuse_once
    with suppress(InstrumentError):
        stand.work()
        raise Failed("it goes on after the instrument has refused a command")


def compliance_flagged(fresh: Stands) -> None:
    _worked(fresh).overload()


def full_precision(fresh: Stands) -> None:
    stand = _worked(fresh)
    if not (levels := list(stand.levels())):
        raise NotApplicable("it is set to no number, or only in steps")
    for level in levels:
        is_sent = any(_carries(message, level) for message in stand.messages)
        require(is_sent, f"{level.name}, {level.forms[0]:.7g}, is in no message with its digits")


def off_confirmed(fresh: Stands) -> None:
    stand = _worked(fresh)
    if isinstance(stand, SwitchStand):
        return _open_confirmed(stand)
    source = stand.channel
    if not isinstance(source, Source):
        raise NotApplicable("it has no output")
    if isinstance(source, ImpedanceMeter) and not source.max_bias:
        raise NotApplicable("it gives no bias")
    if isinstance(stand, VoltageSourceStand):
        stand.switch_off_alone()
    require(source.is_on(), "is_on() is false while it is on")
    if isinstance(source, PowerSupply):
        agree("residual_voltage()", source.residual_voltage(), stand.output.voltage)
    stand.simulated.ignored.add("")
    with suppress(InstrumentError):
        source.switch_off()
    stand.simulated.ignored.clear()
    require(source.is_on(), "is_on() is false though the command to switch off was lost")
    stand.send_nonsense()
    stand.reach()
    stand.make_safe()
    require(not stand.twin.energised, "it is still on after switch_off(), but reads as off")
    return None


def replies_in_any_form(fresh: Stands) -> None:
    """Each form that the twin gives to an unconfirmed fact."""
    if not (variants := fresh().simulated.VARIANTS):
        raise NotApplicable("its twin has no VARIANTS")
    for variant in variants:
        stand = fresh()
        stand.simulated.vary(variant)
        try:
            _take_over(stand)
            stand.make_safe()
        except (Failed, InstrumentError) as error:
            raise Failed(f"with {variant}: {error}") from None


def wrong_instrument_refused(fresh: Stands) -> None:
    stand = fresh()
    other = "keysight_34970a" if stand.entry.driver == "keysight_34461a" else "keysight_34461a"
    stand.replace_instrument(InstrumentEntry(driver=other, address=stand.entry.address))
    with suppress(InstrumentError):
        stand.reach()
        raise Failed(f"it takes a {other} for its own instrument")


CHECKS: dict[str, Callable[[Stands], None]] = {
    "wrong instrument refused": wrong_instrument_refused,
    "settings read back": settings_read_back,
    "known state": known_state,
    "errors surfaced": errors_surfaced,
    "compliance flagged": compliance_flagged,
    "full precision": full_precision,
    "off confirmed": off_confirmed,
    "replies in any form": replies_in_any_form,
}


def _worked(fresh: Stands) -> Stand[Any]:
    stand = fresh()
    stand.start()
    stand.work()
    return stand


def _only_look(stand: Stand[Any]) -> None:
    """As the doctor does, and a guardian before the gate's turn has come."""
    before = stand.twin.outputs_on
    stand.reach()
    stand.driver.errors()
    stand.driver.interlocks()
    require(
        stand.twin.outputs_on == before, "identify(), errors() or interlocks() switches an output"
    )


def _take_over(stand: Stand[Any]) -> None:
    stand.start()
    require(not stand.twin.energised, "an output is on after the reset")
    left = stand.driver.errors()
    require(not left, f"errors outlast the reset: {'; '.join(left)}")
    stand.work()


def _open_confirmed(stand: SwitchStand) -> None:
    stand.messages.clear()
    stand.channel.close_only(())
    require(not stand.closed, f"{sorted(stand.closed)} stay closed")
    commands = {message for message in stand.messages if "?" not in message}
    stand.work()
    stand.simulated.ignored.update(commands)
    with suppress(InstrumentError):
        stand.channel.close_only(())
        require(not stand.closed, "it does not notice a relay that stays closed")


def _carries(message: str, level: Level) -> bool:
    numbers = map(float, _NUMBER.findall(message))
    return any(abs(own - form) <= level.share * form for own in numbers for form in level.forms)
