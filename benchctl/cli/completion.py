"""What Tab offers. Where it offers nothing, the shell completes the names of files."""

from collections.abc import Callable, Iterable
from pathlib import Path

Completer = Callable[[str], list[str]]
YAML = (".yaml", ".yml")


def among(names: Callable[[], Iterable[str]], *suffixes: str) -> Completer:
    """These names, and beside them the current folder's files that have one of the suffixes."""

    def complete(incomplete: str) -> list[str]:
        if Path(incomplete).name != incomplete:
            return []
        found = sorted(name for name in names() if name.startswith(incomplete))
        files = (own.name for own in Path().iterdir() if own.suffix in suffixes)
        return found and [*sorted(name for name in files if name.startswith(incomplete)), *found]

    return complete


def words(*choices: str) -> Completer:
    return among(lambda: choices)


def recipe_names() -> Iterable[str]:
    return _yaml_names("")


def campaign_names() -> Iterable[str]:
    return _yaml_names("campaigns")


def driver_names() -> Iterable[str]:
    from benchctl import plugins

    return plugins.module_names("drivers")


def model_names(*kinds: str) -> Iterable[str]:
    from benchctl.models.catalogue import presets

    return [name for name, model in presets().items() if not kinds or model.kind in kinds]


def listed_names() -> Iterable[str]:
    from benchctl.inventory import KINDS, printable_names

    return [*KINDS, *printable_names()]


def _yaml_names(folder: str) -> Iterable[str]:
    from benchctl import plugins

    return plugins.yaml_files("recipes", folder)
