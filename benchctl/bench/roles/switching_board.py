"""What the roles on a switching board ask of it."""

from benchctl.bench.fixtures import Fixture, Limits, SwitchingFixture
from benchctl.bench.gate import Level, SafetyGate
from benchctl.errors import suggest
from benchctl.models.catalogue import presets
from benchctl.units import format_quantity


def board_objection(fixture: Fixture | None) -> str | None:
    if not isinstance(fixture, SwitchingFixture):
        return "needs a fixture of type switching"
    if fixture.partner is not None and fixture.partner not in presets():
        hint = suggest(fixture.partner, presets())
        return f"needs a known model as the fixture's partner, not '{fixture.partner}'; {hint}"
    if fixture.device_is == "diode" and (
        fixture.partner is None or presets()[fixture.partner].kind == "diode"
    ):
        return "needs a transistor as the fixture's 'partner', to switch the diode"
    return None


def partner_objection(fixture: Fixture | None, level: Level) -> str | None:
    """The other device on a board has ratings too, which no recipe can waive."""
    if not isinstance(fixture, SwitchingFixture) or fixture.partner is None:
        return None
    if level.terminal == "gate" and fixture.device_is == "switch" and not fixture.dead_time:
        return None
    partner = presets()[fixture.partner]
    gate = SafetyGate(Limits(), partner.kind, partner.ratings)
    if gate.objection(level) is None:
        return None
    bound = gate.bound(level)
    most = bound.magnitude if level.value > 0 else -bound.magnitude
    return (
        f"{format_quantity(level.value, level.unit)} is beyond the {bound.name} rating of "
        f"{format_quantity(most, level.unit)} of the fixture's {fixture.partner}; ask for less"
    )
