"""The steps and sequences that a recipe can call."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import Field, field_validator

from benchctl import plugins
from benchctl.documents.nodes import Fields, Text, mistake
from benchctl.documents.reading import Document, read_document
from benchctl.documents.validation import Problems, Strict, validate
from benchctl.errors import InputError, Place, suggest
from benchctl.models.ratings import Kind
from benchctl.recipe.parameter import Parameter, Sign, Type
from benchctl.recipe.step import Step, installed_steps
from benchctl.recipe.syntax import KEYWORDS, Statement, check_name, parse_steps
from benchctl.units import parse_quantity

MOST_DEPTH = 20


class ParameterEntry(Strict):
    type: Type = "quantity"
    unit: str = ""
    description: str = ""
    sign: Sign = "any"
    choices: tuple[str, ...] = ()
    default: Any = Field(
        default=None, description="May refer to the device and to earlier parameters"
    )
    optional: bool = Field(False, description="Left out, it leaves a step its own default")

    @field_validator("unit")
    @classmethod
    def _si(cls, unit: str) -> str:
        return parse_quantity(f"1 {unit}").unit


class SequenceFile(Strict):
    description: str = ""
    parameters: dict[str, ParameterEntry] = Field(default_factory=dict)
    steps: Any


@dataclass(frozen=True)
class Sequence:
    name: str
    description: str
    parameters: Mapping[str, Parameter]
    body: tuple[Statement, ...]
    document: Document
    least_calls: int
    kinds: tuple[Kind, ...]


class Library:
    """Sequences in a ``sequences`` folder beside the recipe replace installed ones.

    ``stored`` are those of a run that is being resumed, and then there are no others.
    """

    def __init__(
        self,
        problems: Problems,
        recipe_folder: Path | None = None,
        stored: Mapping[str, Document] | None = None,
    ) -> None:
        self._problems = problems
        self.sequence_files = plugins.yaml_files("sequences")
        if recipe_folder is not None:
            self.sequence_files |= sequences_in(recipe_folder)
        if stored is not None:
            self.sequence_files = {name: own.path for name, own in stored.items()}
        self._stored = stored or {}
        self.loaded: dict[str, Sequence] = {}
        self._loading: list[str] = []
        self._broken: dict[str, InputError] = {}

    def find(self, name: Text) -> Step | Sequence:
        if name in self.sequence_files:
            return self.sequence(name)
        steps = installed_steps(including=name)
        plugins.refuse_if_broken("sequences", name, steps)
        if name in steps:
            return steps[name]
        hint = suggest(name, [*self.sequence_files, *steps, *KEYWORDS])
        raise mistake(name, f"no step or sequence is named '{name}'; {hint}")

    def sequence(self, name: Text) -> Sequence:
        return self.loaded.get(name) or self._load(name)

    def _load(self, name: Text) -> Sequence:
        if name in self._broken:
            raise InputError(*self._broken[name].problems)
        if name in self._loading:
            circle = " -> ".join([*self._loading[self._loading.index(name) :], name])
            raise mistake(name, f"the sequence '{name}' calls itself ({circle}); rename one")
        if len(self._loading) >= MOST_DEPTH:
            raise mistake(name, f"sequences call each other deeper than the limit of {MOST_DEPTH}")
        self._loading.append(name)
        try:
            self.loaded[str(name)] = self._read(str(name))
        except InputError as error:
            self._broken[name] = error
            raise
        finally:
            self._loading.pop()
        return self.loaded[name]

    def _read(self, name: str) -> Sequence:
        path = self.sequence_files[name]
        document = self._stored.get(name) or read_document(path, self._problems)
        file = validate(SequenceFile, document.root, document.root.place)
        declared = document.root.get("parameters")
        for key in declared if isinstance(declared, Fields) else ():
            assert isinstance(key, Text)
            check_name(key)
        parameters = {
            key: Parameter(
                **entry.model_dump(exclude={"optional", "default"}),
                required=entry.default is None and not entry.optional,
                default=entry.default,
            )
            for key, entry in file.parameters.items()
        }
        body = parse_steps(file.steps, self._problems)
        # Loading the sequences that it calls finds circles, and tells a runaway size early.
        callees = [
            self.find(word)
            for word in _calls(body)
            if word in self.sequence_files or word in installed_steps(including=word)
        ]
        calls = sum(own.least_calls if isinstance(own, Sequence) else 1 for own in callees)
        kinds = tuple(kind for kind in get_args(Kind) if all(kind in own.kinds for own in callees))
        return Sequence(name, file.description, parameters, body, document, calls, kinds)


def sequences_in(recipe_folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted((recipe_folder / "sequences").glob("*.y*ml"))}


def installed_sequences(problems: Problems | None = None) -> dict[str, Sequence]:
    """Those that can be read. ``problems`` gets the others' mistakes."""
    problems = problems or Problems()
    library, found = Library(problems), {}
    for name, path in library.sequence_files.items():
        with problems.collect():
            found[name] = library.sequence(Text(name, Place(str(path))))
    return found


def _calls(body: tuple[Statement, ...]) -> Iterator[Text]:
    for statement in body:
        yield from _calls(statement.body) if statement.word in KEYWORDS else [statement.word]
