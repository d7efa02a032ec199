"""The raw TOML as the checks see it, so that one table's mistake does not hide another's."""

from typing import TypeVar

from daq.site.tables import Table
from daq.site.toml_file import Problem, Raw, dotted, validate

Parsed = TypeVar("Parsed", bound=Table)


def at(group: str, name: str, key: str, message: str) -> Problem:
    return Problem(dotted((group, name, *key.split("."))), message)


def tables(raw: Raw, group: str) -> dict[str, Raw]:
    found = raw.get(group)
    if not isinstance(found, dict):
        return {}
    return {name: table for name, table in found.items() if isinstance(table, dict)}


def sound(raw: Raw, group: str, model: type[Parsed]) -> dict[str, Parsed]:
    parsed = {name: validate(model, table)[0] for name, table in tables(raw, group).items()}
    return {name: table for name, table in parsed.items() if table is not None}
