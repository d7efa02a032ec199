"""The site file's reference, as a JSON Schema and as a page.

Keys, types, limits and defaults come from the models, and the words from config/site-keys.toml.
"""

import json
from collections.abc import Iterator

from daq.site.model import Site
from daq.site.shipped import CONFIG
from daq.site.toml_file import Raw, read_toml

_LIMITS = {"minimum": "from", "exclusiveMinimum": "over", "maximum": "to"}
_TYPES = {"string": "text", "boolean": "true or false", "array": "list", "object": "table"}


def _words() -> Raw:
    return read_toml(CONFIG / "site-keys.toml")


def _without_none(schema: object) -> object:
    """TOML has no null: a key that is not wanted is left out."""
    if isinstance(schema, list):
        return [_without_none(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    kept = {
        key: _without_none(value)
        for key, value in schema.items()
        if value is not None and not (key in ("title", "description") and isinstance(value, str))
    }
    if isinstance(choices := kept.get("anyOf"), list):
        choices = [choice for choice in choices if choice != {"type": "null"}]
        del kept["anyOf"]
        kept |= choices[0] if len(choices) == 1 else {"anyOf": choices}
    return kept


def _schema() -> Raw:
    schema = _without_none(Site.model_json_schema())
    assert isinstance(schema, dict)
    for model, table in _words()["tables"].items():
        for keys, meaning in table["keys"].items():
            for key in keys.split():
                schema["$defs"][model]["properties"][key]["description"] = meaning
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A heatwarden site file",
        **schema,
    }


def as_json_schema() -> str:
    return json.dumps(_schema(), indent=1)


def _values(key: Raw) -> str:
    if "enum" in key:
        return ", ".join(map(str, key["enum"]))
    if "anyOf" in key:
        return " or ".join(
            dict.fromkeys("text" if "enum" in own else _values(own) for own in key["anyOf"])
        )
    limits = " ".join(f"{word} {key[name]:.10g}" for name, word in _LIMITS.items() if name in key)
    return limits.removeprefix("from " if "maximum" in key else "") or _TYPES.get(
        key.get("type", "object"), "number"
    )


def _default(model: Raw, name: str) -> str:
    if name in model.get("required", ()):
        return "needed"
    default = model["properties"][name].get("default", "")
    return (
        f"{default:g}"
        if isinstance(default, float)
        else ""
        if default in ("", [])
        else json.dumps(default).strip('"')
    )


def _page() -> Iterator[str]:
    words, models = _words(), _schema()["$defs"]
    yield words["introduction"].strip()
    for name, table in words["tables"].items():
        model = models[name]
        rows = ["| key | values | default | meaning |", "|---|---|---|---|"]
        for keys, meaning in table["keys"].items():
            values = dict.fromkeys(_values(model["properties"][key]) for key in keys.split())
            defaults = [_default(model, key) for key in keys.split()]
            shown = (
                defaults[0]
                if len(set(defaults)) == 1
                else "; ".join(own or "none" for own in defaults)
            )
            rows.append(
                f"| `{'`, `'.join(keys.split())}` | {'; '.join(values)} | {shown} | {meaning} |"
            )
        yield from filter(
            None, [f"## {table['title']}", table.get("note", "").strip(), "\n".join(rows)]
        )


def as_markdown() -> str:
    return "\n\n".join(_page())
