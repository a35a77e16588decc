"""Expands a recipe's statements into a plan, and collects every mistake on the way."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace

from benchctl.bench.gate import SafetyGate
from benchctl.bench.loading import LoadedBench
from benchctl.documents.nodes import Fields, Node, Text, mistake
from benchctl.documents.validation import Problems
from benchctl.errors import InputError, Place, Problem, suggest
from benchctl.models.ratings import RATINGS_OF
from benchctl.recipe import feasibility
from benchctl.recipe.arguments import bind, loop_values
from benchctl.recipe.criteria import read_criterion, read_until
from benchctl.recipe.library import Library, Sequence
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.plan import Block, Call, Item, Repeat
from benchctl.recipe.preview import Preview
from benchctl.recipe.references import Invalid, Scope, resolve
from benchctl.recipe.rounds import read_rounds
from benchctl.recipe.step import Step, installed_steps
from benchctl.recipe.sweep import Sweep
from benchctl.recipe.syntax import BLOCKS, TOGETHER, Statement, check_name
from benchctl.vocabulary import TERMS, in_fet_terms, in_terms_of

MOST_CALLS = 100_000  # with every for loop written out
MOST_POINTS = 20_000_000  # of all sweeps, with every repeat written out
_MOST_DEPTH = 100

Facts = Callable[[str | None], Scope]  # `$device` and `$limits`, within a `setup` or outside all


class _TooLarge(Exception):
    def __init__(self, place: Place, what: str) -> None:
        self.problem = Problem(place, f"this makes more than the limit of {what}; split the recipe")


@dataclass(frozen=True)
class _Frame:
    """Where in the recipe the planner stands."""

    scope: Scope
    gate: SafetyGate
    setup: str | None = None
    sequence: str | None = None
    recipe_place: Place | None = None
    path: tuple[str, ...] = ()
    depth: int = 0


def make_plan(
    body: tuple[Statement, ...],
    library: Library,
    bench: LoadedBench | None,
    gate: SafetyGate,
    facts: Facts,
    problems: Problems,
) -> Block:
    """With no ``bench`` it still finds the mistakes that need none."""
    frame = _Frame(facts(None), gate)
    try:
        _Planner(library, None, facts, Problems(), only_counting=True).plan(body, frame)
        return _Planner(library, bench, facts, problems, only_counting=False).plan(body, frame)
    except _TooLarge as error:
        problems.add(error.problem.place, error.problem.message)
        return Block(())


class _Planner:
    """``only_counting`` takes each loop's first round for all, to refuse a runaway plan quickly."""

    def __init__(
        self,
        library: Library,
        bench: LoadedBench | None,
        facts: Facts,
        problems: Problems,
        only_counting: bool,
    ) -> None:
        self._library = library
        self._bench = bench
        self._facts = facts
        self._problems = problems
        self._only_counting = only_counting
        self._calls = 0
        self._points = 0
        self._results: list[str] = []
        self._watched: list[str] = []
        self._previews: list[Preview] = []
        self._past_is_known = self._past_is_whole = True
        self._objections: dict[tuple[Place, str], tuple[float, Problem]] = {}

    def plan(self, body: tuple[Statement, ...], frame: _Frame) -> Block:
        block = self._block(body, frame)
        for _, problem in self._objections.values():
            self._problems.add(problem.place, in_terms_of(frame.gate.kind, problem.message))
        return block

    def _block(self, body: tuple[Statement, ...], frame: _Frame) -> Block:
        items: list[Item] = []
        first_result = len(self._results)
        for statement in body:
            try:
                items += self._statement(statement, self._enter(statement, frame), first_result)
            except InputError as error:
                self._problems.extend(error)
                self._past_is_known &= statement.word == "expect"
                self._charge(1, 0, statement.word.place)
        return Block(tuple(items))

    def _enter(self, statement: Statement, frame: _Frame) -> _Frame:
        if frame.depth > _MOST_DEPTH:
            raise _TooLarge(
                statement.word.place, f"{_MOST_DEPTH} loops and calls within each other"
            )
        gate = frame.gate
        for name in statement.exceed:
            if frame.sequence:
                self._problems.add(
                    name.place, "only a recipe may waive a rating; move 'exceed' there"
                )
            elif gate.kind and in_fet_terms(name) not in RATINGS_OF[gate.kind]:
                hint = suggest(name, RATINGS_OF[gate.kind])
                self._problems.add(name.place, f"a {gate.kind} has no rating '{name}'; {hint}")
            else:
                gate = replace(gate, exceed=(*gate.exceed, in_fet_terms(str(name))))
        return replace(frame, gate=gate, depth=frame.depth + 1)

    def _statement(self, statement: Statement, frame: _Frame, first_result: int) -> Iterator[Item]:
        word = statement.word
        if word == "for":
            if not isinstance(statement.argument, Fields) or not statement.argument:
                raise mistake(word, "write 'for: {name: [values]}'")
            yield from self._loop(list(statement.argument.items()), statement, frame)
        elif word == "repeat":
            yield self._repeat(statement, frame)
        elif word == "setup":
            yield self._within_setup(statement, frame)
        elif word == "monitor":
            yield self._monitored(statement, frame)
        elif word == TOGETHER:
            yield replace(self._block(statement.body, frame), together=True)
        elif word == "expect":
            yield from self._criteria(statement, frame, first_result)
        else:
            callee = self._library.find(word)
            if statement.body:
                raise mistake(word, f"'{word}' takes no 'do'; only {', '.join(BLOCKS)} do")
            if frame.gate.kind and frame.gate.kind not in callee.kinds:
                kinds = " or a ".join(callee.kinds) or "mixture of kinds"
                raise mistake(word, f"{word} is for a {kinds}, and this is a {frame.gate.kind}")
            if isinstance(callee, Sequence):
                yield self._sequence(callee, statement, frame)
            elif call := self._call(callee, statement, frame):
                yield call

    def _loop(
        self, variables: list[tuple[str, Node]], statement: Statement, frame: _Frame
    ) -> Iterator[Block]:
        if not variables:
            yield self._block(statement.body, frame)
            return
        (name, node), *inner = variables
        assert isinstance(name, Text)
        count = 1
        values: Iterator[Node] = iter([Invalid("", name.place)])
        with self._problems.collect():
            check_name(name)
            count, values = loop_values(name, resolve(node, frame.scope))
        calls, points = self._calls, self._points
        for value in values:
            path = (*frame.path, f"{name} {value}")
            scope = {**frame.scope, name: value}
            yield from self._loop(inner, statement, replace(frame, scope=scope, path=path))
            if self._only_counting:
                calls, points = max(self._calls - calls, 1), self._points - points
                place = frame.recipe_place or statement.word.place
                self._charge((count - 1) * calls, (count - 1) * points, place)
                return

    def _repeat(self, statement: Statement, frame: _Frame) -> Repeat:
        points, first_result = self._points, len(self._results)
        word, argument, until = statement.word, statement.argument, None
        rounds = read_rounds(word, argument, frame.scope, MOST_POINTS + 1, self._problems)
        body, *last = (
            self._block(statement.body, replace(frame, scope={**frame.scope, **names}))
            for names in rounds.names
        )
        if isinstance(argument, Fields) and "until" in argument:
            with self._problems.collect():
                node = resolve(argument["until"], frame.scope)
                until = read_until(node, self._available(first_result))
        self._charge(0, ((rounds.most or 1) - 1) * max(self._points - points, 1), word.place)
        return Repeat(body, rounds.most, rounds.every, rounds.duration, until, *last)

    def _within_setup(self, statement: Statement, frame: _Frame) -> Block:
        name = str(Parameter(type="text").read("setup", resolve(statement.argument, frame.scope)))
        if self._bench and name not in (setups := self._bench.description.setups):
            raise mistake(
                frame.recipe_place or statement.argument,
                f"{self._bench.document.path} has no setup '{name}'; add it, or "
                + suggest(name, setups),
            )
        scope = {**frame.scope, **self._facts(name)}
        return self._block(statement.body, replace(frame, setup=name, scope=scope))

    def _monitored(self, statement: Statement, frame: _Frame) -> Block:
        first_result, first_watched = len(self._results), len(self._watched)
        block = self._block(statement.body, frame)
        if not isinstance(statement.argument, Fields) or not statement.argument:
            raise mistake(statement.word, "write 'monitor: {temperature: {max: 80 degC}}'")
        available = self._available(first_result) | set(self._watched[first_watched:])
        if self._bench is None or self._bench.description.heater:
            available.add("temperature")
        monitors = []
        for name, node in statement.argument.items():
            assert isinstance(name, Text)
            with self._problems.collect():
                if name not in available and self._past_is_known:
                    hint = suggest(name, available)
                    raise mistake(name, f"nothing within this monitor measures '{name}'; {hint}")
                known = available | (TERMS.keys() & {name})
                monitor = read_criterion(name, resolve(node, frame.scope), known)
                if monitor.selection.at and name in {"temperature", *self._watched[first_watched:]}:
                    raise mistake(
                        name, f"'{name}' is a reading, watched throughout; leave 'at' out"
                    )
                monitors.append(monitor)
        return replace(block, monitors=tuple(monitors))

    def _criteria(self, statement: Statement, frame: _Frame, first_result: int) -> Iterator[Item]:
        if not isinstance(statement.argument, Fields) or not statement.argument:
            raise mistake(statement.word, "write 'expect: {r_on: {max: 0.2 ohm}}'")
        self._charge(1, 0, statement.word.place)
        available = self._available(first_result)
        for name, node in statement.argument.items():
            assert isinstance(name, Text)
            with self._problems.collect():
                yield read_criterion(name, resolve(node, frame.scope), available)

    def _available(self, first_result: int) -> set[str]:
        if self._past_is_known:
            return set(self._results[first_result:])
        return {name for step in installed_steps().values() for name in step.results}

    def _sequence(self, sequence: Sequence, statement: Statement, frame: _Frame) -> Block:
        word, place = statement.word, frame.recipe_place or statement.word.place
        self._check_size(self._calls + sequence.least_calls, self._points, place)
        facts = self._facts(frame.setup)
        given = bind(
            word, sequence.parameters, statement.argument, frame.scope, self._problems, facts
        )
        inner = replace(
            frame,
            scope={**facts, **given.nodes},
            sequence=sequence.name,
            recipe_place=place,
            path=(*frame.path, sequence.name),
        )
        return self._block(sequence.body, inner)

    def _call(self, step: Step, statement: Statement, frame: _Frame) -> Call | None:
        word, gate = statement.word, frame.gate
        place = frame.recipe_place or word.place
        given = bind(word, step.parameters, statement.argument, frame.scope, self._problems)
        sweeps = [len(value) for value in given.values.values() if isinstance(value, Sweep)]
        self._charge(1, max(sum(sweeps), 1), place)
        self._results += step.results
        self._watched += step.watches
        if self._bench is None:
            return None
        setup, is_wired = None, False
        with self._problems.collect():
            setup = feasibility.choose_setup(self._bench, step, frame.setup, frame.sequence, place)
            is_wired = True
        gate = gate.on_setup(self._bench.description, setup)
        places: Mapping[str, Place] = {name: node.place for name, node in given.nodes.items()}
        wanted = list(feasibility.demands(step, given.values, places))
        refused = list(feasibility.objections(self._bench, gate, setup, wanted))
        for demand, problem in refused:
            # Of all the values that one line gives one argument, only the worst is reported.
            key, size = (problem.place, demand.argument), abs(demand.level.value)
            if key not in self._objections or size > self._objections[key][0]:
                self._objections[key] = size, problem
        preview = Preview(step.name, given.values, self._bench, setup, gate, self._previews)
        if (
            step.check
            and gate.kind
            and is_wired
            and given.sound
            and not refused
            and self._past_is_known
        ):
            self._ask(step, preview, places, place)
        self._previews.append(preview)
        self._past_is_whole &= given.sound
        self._past_is_known &= given.sound or step.check is None
        label = in_terms_of(gate.kind, ", ".join((*frame.path, step.name)))
        return Call(step, given.values, setup, gate, label, place)

    def _ask(self, step: Step, call: Preview, places: Mapping[str, Place], place: Place) -> None:
        assert step.check is not None
        # An earlier call lacks the arguments that were mistaken, and those are reported already.
        with nullcontext() if self._past_is_whole else suppress(KeyError):
            for argument, message in step.check(call):
                written = places.get(argument, place)
                problem = Problem(written if written.file == place.file else place, message)
                key = problem.place, f"{step.name} {argument}"
                self._objections.setdefault(key, (0, problem))

    def _charge(self, calls: int, points: int, place: Place) -> None:
        self._calls += calls
        self._points += points
        self._check_size(self._calls, self._points, place)

    def _check_size(self, calls: int, points: int, place: Place) -> None:
        if calls > MOST_CALLS:
            raise _TooLarge(place, f"{MOST_CALLS:,} steps")
        if points > MOST_POINTS:
            raise _TooLarge(place, f"{MOST_POINTS:,} points")
