"""How many rounds a ``repeat`` has, and when."""

import math
from dataclasses import dataclass

from benchctl.documents.nodes import Fields, Node, Number, Text, mistake
from benchctl.documents.validation import Problems
from benchctl.recipe.arguments import bind
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.references import Invalid, Scope
from benchctl.units import Quantity

REPEAT_PARAMETERS = {
    "times": Parameter(description="How many rounds", type="count", required=False),
    "every": Parameter("s", "From the start of one round to the next", "positive", required=False),
    "for": Parameter("s", "No round starts later than this", "positive", required=False),
    "split": Parameter("s", "A duration to share out among the rounds", "positive", required=False),
    "into": Parameter("s", "The $share of each; the last has the rest", "positive", required=False),
}


@dataclass(frozen=True)
class Rounds:
    """``names`` are what it defines for its body, and then for the last round if that differs."""

    most: int | None
    every: float
    duration: float
    names: tuple[Scope, ...]


def read_rounds(
    word: Text, argument: Node, scope: Scope, ceiling: int, problems: Problems
) -> Rounds:
    """After a mistake it gives one round, in which the body's own can still be found."""
    if isinstance(argument, Fields):
        rest = {key: value for key, value in argument.items() if key != "until"}
        argument = Fields(rest, argument.place)
    with problems.collect():
        given = bind(word, REPEAT_PARAMETERS, argument, scope, problems)
        if given.sound:
            return _rounds(word, ceiling, *(given.number(name) for name in REPEAT_PARAMETERS))
    return Rounds(1, 0.0, math.inf, ({"share": Invalid("", word.place)},))


def _rounds(
    word: Text, ceiling: int, times: float, every: float, duration: float, split: float, into: float
) -> Rounds:
    if bool(split) != bool(into) or (split and times):
        raise mistake(word, "write 'repeat: {split: 10 h, into: 30 min}', with no 'times'")
    if not (times or duration or split):
        raise mistake(word, "a repeat needs an end; give it 'times' or 'for'")

    def count(whole: float, part: float) -> int:
        return max(math.ceil(min(whole / part - 1e-9, ceiling)), 1)

    names: tuple[Scope, ...] = ({},)
    most = min(int(times), ceiling) or None
    if split:
        most = count(split, into)
        rest = split - (most - 1) * into
        shares = [min(into, split)]
        if most < ceiling and not math.isclose(rest, shares[0]):
            shares.append(rest)
        names = tuple({"share": Number.of(Quantity(own, "s"), word.place)} for own in shares)
    if duration and every and (fit := count(duration, every)) < (most or math.inf):
        most, names = fit, names[:1]
    return Rounds(most, every, duration or math.inf, names)
