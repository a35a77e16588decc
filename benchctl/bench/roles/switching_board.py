"""What the roles on a switching board ask of it."""

from collections.abc import Collection

from benchctl import plugins
from benchctl.bench.fixtures import Fixture, Limits, SwitchingFixture
from benchctl.bench.gate import Level, SafetyGate
from benchctl.errors import suggest
from benchctl.models.catalogue import presets
from benchctl.units import format_quantity


def board_objection(fixture: Fixture | None) -> str | None:
    if not isinstance(fixture, SwitchingFixture):
        return "needs a fixture of type switching"
    if fixture.partner is not None:
        plugins.refuse_if_broken("models", fixture.partner, presets())
        if fixture.partner not in presets():
            hint = _hint(fixture.partner, presets())
            return f"needs a known model as the fixture's partner, not '{fixture.partner}'; {hint}"
    if fixture.device_is == "diode" and (
        fixture.partner is None or presets()[fixture.partner].kind == "diode"
    ):
        return "needs a transistor as the fixture's 'partner', to switch the diode"
    return _chips_objection(fixture)


def _chips_objection(board: SwitchingFixture) -> str | None:
    first, *others = board.chips
    if first.model or first.driver != 1:
        return "needs the first of the fixture's 'chips' to be the recipe's device, on driver 1"
    if others and board.device_is == "diode":
        return "needs the recipe's device to be the switch, where the fixture has several 'chips'"
    transistors = [name for name, model in presets().items() if model.kind != "diode"]
    for name in filter(None, (chip.model for chip in others)):
        plugins.refuse_if_broken("models", name, presets())
        if name not in transistors:
            hint = _hint(name, transistors)
            return f"needs a known transistor as a chip's model, not '{name}'; {hint}"
    return None


def _hint(name: str, known: Collection[str]) -> str:
    if name.lower().endswith((".yaml", ".yml")):
        return "a device file cannot stand here, so make it a model in a plug-in"
    return suggest(name, known)


def partner_objection(fixture: Fixture | None, level: Level, part: str | None = None) -> str | None:
    """The other devices on a board, or in one part of it, have ratings that no recipe can waive."""
    if not isinstance(fixture, SwitchingFixture):
        return None
    models = [chip.model for chip in fixture.chips if part != "diode"]
    is_driven = fixture.device_is == "diode" or fixture.dead_time
    is_reached = {"gate": is_driven, "case": fixture.partner_is_heated}.get(level.terminal, True)
    if part != fixture.device_is and is_reached:
        models.append(fixture.partner)
    objections = (_rating_objection(name, level) for name in models if name)
    return next(filter(None, objections), None)


def _rating_objection(model: str, level: Level) -> str | None:
    partner = presets()[model]
    gate = SafetyGate(Limits(), partner.kind, partner.ratings)
    if gate.objection(level) is None:
        return None
    bound = gate.bound(level)
    most = bound.magnitude if level.value > 0 else -bound.magnitude
    return (
        f"{format_quantity(level.value, level.unit)} is beyond the {bound.name} rating of "
        f"{format_quantity(most, level.unit)} of the fixture's {model}; ask for less"
    )
