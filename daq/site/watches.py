"""What an alert's `watch` refers to."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from daq.records import Key
from daq.site.model import MEASURED_GROUPS
from daq.text import quoted, suggestion


@dataclass(frozen=True)
class Watch:
    """A result's field, or (with no `key`) the channel called `field`."""

    key: Key | None
    field: str


def resolve_watch(text: str, names: Mapping[str, Collection[str]]) -> Watch:
    """Find `channel`, `name.field` or `kind.name.field`. `names` holds each group's tables."""
    found: dict[str, list[Watch]] = {name: [Watch(None, name)] for name in names["channels"]}
    kinds = [
        (group, kind, fields)
        for group, table in MEASURED_GROUPS.items()
        for kind, fields in {table.KIND: table.FIELDS, **table.OTHER_KINDS}.items()
    ]
    for group, kind, fields in kinds:
        for name in names[group]:
            for field in (*fields, *(f"{field}_u95" for field in fields)):
                watch = Watch((kind, name), field)
                found[f"{kind}.{name}.{field}"] = [watch]
                if kind != "longrun":
                    found.setdefault(f"{name}.{field}", []).append(watch)
    if text not in found:
        hint = suggestion(text, found)
        raise ValueError(f"{quoted(text)} is neither a channel nor a result's field. {hint}")
    if len(found[text]) > 1:
        raise ValueError(f"{quoted(text)} has two meanings. Put the kind first: 'pipe.{text}'.")
    return found[text][0]
