"""How a SCPI twin declares its commands.

A header is written as in a manual. ``[:LEVel]`` is optional; ``SOURce#`` takes a channel's
number; ``{VOLTage|CURRent}`` is either, and its short form is passed on as a key.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from .instrument import Rejected
from .scpi_data import NAMED_VALUES, PARAMETER_NOT_ALLOWED, Data
from .syntax import short_form, spellings

T = TypeVar("T")
Method = TypeVar("Method", bound=Callable[..., Any])

_PART = re.compile(r"[\[\]?#]|\{[^}]*\}|[*%]?\w+")


@dataclass
class Header:
    pattern: str

    @cached_property
    def keys(self) -> dict[str, str]:
        choice = re.search(r"\{(.*)\}", self.pattern)
        return spellings(choice[1].split("|")) if choice else {}

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        marks = {"[": "(?:", "]": ")?", "?": r"\?", "#": "(?P<channel>[0-9]{1,9})?"}

        def translate(part: str) -> str:
            if part.startswith("{"):
                return f":(?P<key>{'|'.join(self.keys)})"
            return (
                marks.get(part) or f":(?:{re.escape(part.upper())}|{re.escape(short_form(part))})"
            )

        return re.compile("".join(map(translate, _PART.findall(self.pattern))))

    def match(self, path: str) -> tuple[int, tuple[str, ...]] | None:
        """For a full path such as ``:SOUR2:VOLT``: the channel, and the key if there is one."""
        if not (found := self._expression.fullmatch(path)):
            return None
        channel = int(found.groupdict().get("channel") or 1)
        if not self.keys:
            return channel, ()
        return channel, (self.keys[found["key"] or next(iter(self.keys))],)


@dataclass(frozen=True)
class Command:
    header: Header
    run: Callable[[Any, tuple[str, ...], list[str]], object]  # owner, key, arguments
    kinds: Callable[[tuple[str, ...]], tuple[Data[Any], ...]] = lambda _: ()  # by key

    def named_value(self, owner: Any, key: tuple[str, ...], arguments: list[str]) -> object:
        """The reply to this command's query when that asks for MIN, MAX or DEF."""
        if arguments[0].upper() not in NAMED_VALUES or len(self.kinds(key)) != 1:
            raise Rejected(PARAMETER_NOT_ALLOWED)
        return _parse(self.kinds(key), arguments, owner)[0]


def _parse(kinds: tuple[Data[Any], ...], arguments: list[str], owner: Any) -> list[Any]:
    remaining = arguments.copy()
    values = [kind.take(remaining, owner) for kind in kinds]
    if remaining:
        raise Rejected(PARAMETER_NOT_ALLOWED)
    return values


def command(pattern: str, *kinds: Data[Any]) -> Callable[[Method], Method]:
    """The method gets the header's key, if any, then the arguments. It returns the reply."""

    def declare(method: Method) -> Method:
        name = method.__name__  # looked up late, so that a subclass can override it

        def run(owner: Any, key: tuple[str, ...], arguments: list[str]) -> object:
            if kinds or arguments:
                return getattr(owner, name)(*key, *_parse(kinds, arguments, owner))
            return getattr(owner, name)(*key)

        vars(method).setdefault("commands", []).append(
            Command(Header(pattern), run, lambda _: kinds)
        )
        return method

    return declare


class _Stored(Generic[T]):
    """A command that stores a value, and the query that reads it back."""

    def __init__(self, pattern: str, survives_reset: bool = False) -> None:
        self.header = Header(pattern)
        self.survives_reset = survives_reset
        self.commands = [
            Command(self.header, self._set, lambda key: (self._kind(key),)),
            Command(Header(pattern + "?"), self._get),
        ]

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def _kind(self, key: tuple[str, ...]) -> Data[T]:
        raise NotImplementedError

    def initial(self, owner: Any) -> object:
        raise NotImplementedError

    def _with(self, stored: Any, key: tuple[str, ...], value: T) -> object:
        return value

    def _from(self, stored: Any, key: tuple[str, ...]) -> object:
        return stored

    def _set(self, owner: "Controls", key: tuple[str, ...], arguments: list[str]) -> None:
        (value,) = _parse((self._kind(key),), arguments, owner)
        owner.change(**{self.name: self._with(getattr(owner, self.name), key, value)})

    def _get(self, owner: "Controls", key: tuple[str, ...], arguments: list[str]) -> object:
        _parse((), arguments, owner)
        return self._from(getattr(owner, self.name), key)


class Setting(_Stored[T]):
    """One value, read as an attribute. Every key of its header shares it."""

    def __init__(self, pattern: str, kind: Data[T], survives_reset: bool = False) -> None:
        super().__init__(pattern, survives_reset)
        self.kind = kind

    def _kind(self, key: tuple[str, ...]) -> Data[T]:
        return self.kind

    def initial(self, owner: Any) -> T:
        return self.kind.initial(owner)

    if TYPE_CHECKING:  # at run time the value in the instance hides this object

        def __get__(self, instance: object, owner: type) -> T: ...
        def __set__(self, instance: object, value: T) -> None: ...


class Settings(_Stored[T]):
    """A value for each key of the header, read as a dictionary. The key ALL sets every one."""

    def __init__(
        self, pattern: str, kinds: Data[T] | Mapping[str, Data[T]], survives_reset: bool = False
    ) -> None:
        super().__init__(pattern, survives_reset)
        keys = self.header.keys.values()
        self.kinds = dict.fromkeys(keys, kinds) if isinstance(kinds, Data) else kinds

    def _kind(self, key: tuple[str, ...]) -> Data[T]:
        return self.kinds[key[0]]

    def initial(self, owner: Any) -> dict[str, T]:
        return {key: kind.initial(owner) for key, kind in self.kinds.items()}

    def _with(self, stored: Any, key: tuple[str, ...], value: T) -> object:
        return dict.fromkeys(stored, value) if key == ("ALL",) else {**stored, key[0]: value}

    def _from(self, stored: Any, key: tuple[str, ...]) -> object:
        return stored[key[0]]

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: type) -> dict[str, T]: ...
        def __set__(self, instance: object, value: dict[str, T]) -> None: ...


class Controls:
    """Something with settings and commands: an instrument, or one of its channels."""

    stuck_on = False  # its setting ``on`` then stays true once it is

    @classmethod
    def _members(cls) -> Iterator[Any]:
        return (member for base in cls.__mro__ for member in vars(base).values())

    @classmethod
    @cache
    def commands(cls) -> list[Command]:
        """The first that matches counts: a method comes before a setting with its header."""
        members = sorted(cls._members(), key=lambda member: isinstance(member, _Stored))
        return [found for member in members for found in getattr(member, "commands", ())]

    def reset(self) -> None:
        for member in self._members():
            if not isinstance(member, _Stored):
                continue
            kept = member.survives_reset and member.name in vars(self)
            if not (kept or (member.name == "on" and self._held_on)):
                setattr(self, member.name, member.initial(self))

    def change(self, **settings: object) -> None:
        """Store settings and act on them, unless ``check`` rejects them."""
        if "on" in settings and self._held_on:
            settings["on"] = True
        state = vars(self)
        before = {name: state[name] for name in settings}
        state.update(settings)
        try:
            self.check()
        except Rejected:
            state.update(before)
            raise
        self.apply()

    @property
    def _held_on(self) -> bool:
        return self.stuck_on and bool(vars(self).get("on"))

    def check(self) -> None:
        """Raise ``Rejected`` if the settings do not go together."""

    def apply(self) -> None:
        """Make the hardware follow the settings."""
