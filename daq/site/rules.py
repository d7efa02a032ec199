"""Checks that span the keys and tables of measurements, alerts and outputs."""

from collections.abc import Iterator

from daq.site.boiler_rules import boiler_problems
from daq.site.measurements import OrificeTable, PipeTable, SectionTable
from daq.site.model import MEASURED_GROUPS
from daq.site.raw import at, sound, tables
from daq.site.tables import AlertRule
from daq.site.toml_file import Problem, Raw, dotted
from daq.site.watches import resolve_watch
from daq.text import quoted, suggestion
from daq.units import UNITS, find_unit, fits

_REFERENCES = (
    ("devices", "bus", "buses"),
    ("channels", "device", "devices"),
    ("pipes", "orifice", "orifices"),
    ("sections", "supply", "pipes"),
    ("sections", "return", "pipes"),
    ("sections", "next", "sections"),
)
_EITHER = (
    ("pipes", "ambient_c", "ambient", True),
    ("pipes", "length_m", "segments", True),
    ("pipes", "flow", "orifice", False),
)
_DISTINCT = (
    ("pipes", "inlet", "outlet"),
    ("pipes", "inlet_pressure", "outlet_pressure"),
    ("sections", "supply", "return"),
)


def find_problems(raw: Raw, needs_channels: bool) -> Iterator[Problem]:
    """`needs_channels` is False where the names may be a log's columns."""
    yield from _references(raw, needs_channels)
    yield from _combinations(raw)
    yield from _units(raw)
    yield from _pipes(raw)
    yield from _sections(raw)
    yield from boiler_problems(raw)
    yield from _alerts(raw, needs_channels)
    yield from _outputs(raw)
    for name, orifice in sound(raw, "orifices", OrificeTable).items():
        if orifice.bore_mm >= 0.95 * orifice.pipe_mm:
            yield at("orifices", name, "bore_mm", "must be well under pipe_mm. Are they swapped?")


def _channel_uses(raw: Raw) -> Iterator[tuple[str, str, str, str, str]]:
    """Group, table, key, channel and default unit of every mention of a channel."""
    for group, model in MEASURED_GROUPS.items():
        for name, table in tables(raw, group).items():
            for key, channel, unit in model.mentions(table):
                yield group, name, ".".join(key), channel, unit


def _references(raw: Raw, needs_channels: bool) -> Iterator[Problem]:
    wanted = [
        (group, name, key, table[key], target)
        for group, key, target in _REFERENCES
        for name, table in tables(raw, group).items()
        if isinstance(table.get(key), str)
    ]
    if needs_channels:
        wanted += [(*use[:4], "channels") for use in _channel_uses(raw)]
    known = {target: tables(raw, target) for target in {want[-1] for want in wanted}}
    for group, name, key, value, target in wanted:
        if value not in known[target]:
            hint = suggestion(value, known[target]) if known[target] else "Add that table."
            yield at(group, name, key, f"there is no [{dotted((target, value))}]. {hint}")


def _combinations(raw: Raw) -> Iterator[Problem]:
    for group, first, second, required in _EITHER:
        for name, table in tables(raw, group).items():
            given = [key for key in (first, second) if table.get(key, []) != []]
            if len(given) == 2:
                yield at(group, name, second, f"give {first} or {second}, not both.")
            elif required and not given:
                yield at(group, name, first, f"missing. Add {first} or {second}.")
    for group, first, second in _DISTINCT:
        for name, table in tables(raw, group).items():
            if first in table and table[first] == table.get(second):
                yield at(group, name, second, f"is the same as {first}. Name the other one.")


def _units(raw: Raw) -> Iterator[Problem]:
    channels = tables(raw, "channels")
    defaults: dict[str, str] = {}
    for group, name, key, channel, default in _channel_uses(raw):
        stated = channels.get(channel, {}).get("unit")
        if not isinstance(stated, str):
            if defaults.setdefault(channel, default) != default:
                message = f"{quoted(channel)} is read as {defaults[channel]} elsewhere, and here "
                yield at(group, name, key, f"{message}as {default}. Name another channel.")
        elif not ((unit := find_unit(stated)) and fits(unit, UNITS[default])):
            usable = ", ".join(n for n, other in UNITS.items() if fits(other, UNITS[default]))
            user = dotted((group, name, *key.split(".")))
            yield at("channels", channel, "unit", f"{user} needs one of {usable}.")


def _pipes(raw: Raw) -> Iterator[Problem]:
    for name, table in tables(raw, "pipes").items():
        parts = table.get("segments")
        parts = parts if isinstance(parts, list) and parts else [{}]
        for key, cure in (("bore_mm", "the inner diameter"), ("wall_mm", "0 for none")):
            if key not in table and any(isinstance(p, dict) and key not in p for p in parts):
                yield at("pipes", name, key, f"missing. Add this key ({cure}).")
        for key, other in (
            ("inlet_height_m", "outlet_height_m"),
            ("outlet_height_m", "inlet_height_m"),
        ):
            if other in table and key not in table:
                yield at("pipes", name, key, f"missing. It goes with {other}.")
    for name, pipe in sound(raw, "pipes", PipeTable).items():
        if pipe.max_velocity_m_s and pipe.max_velocity_m_s <= pipe.min_velocity_m_s:
            yield at("pipes", name, "max_velocity_m_s", "must be above min_velocity_m_s.")
        if pipe.bore_mm and pipe.wall_mm and pipe.wall_mm >= pipe.bore_mm:
            yield at("pipes", name, "wall_mm", "is more than bore_mm. Are they swapped?")


def _sections(raw: Raw) -> Iterator[Problem]:
    pipes = sound(raw, "pipes", PipeTable)
    for name, section in sound(raw, "sections", SectionTable).items():
        pair = [pipes[pipe] for pipe in (section.supply, section.return_) if pipe in pipes]
        if len({(pipe.window_s, pipe.step_or_default_s) for pipe in pair}) > 1:
            yield at("sections", name, "return", "give both pipes the same window_s and step_s.")
        if section.laying.startswith(("separate", "shared")) and not section.channel_diameter_m:
            cure = "Give 4 x the channel's inner area / its perimeter."
            yield at("sections", name, "channel_diameter_m", f"missing. {cure}")
        widths_m = [
            ((bore_mm or 0) + 2 * pipe.insulation_mm) / 1e3
            for pipe in pair
            for bore_mm in (pipe.bore_mm, *(part.bore_mm for part in pipe.segments))
        ]
        if section.depth_m and 2 * section.depth_m <= max(
            [*widths_m, section.channel_diameter_m or 0]
        ):
            yield at("sections", name, "depth_m", "leaves no cover. Measure it to the pipes' axes.")
        if (
            min(section.reference_supply_c, section.reference_return_c)
            <= section.reference_ambient_c
        ):
            yield at("sections", name, "reference_ambient_c", "must be under both pipes' own.")


def _alerts(raw: Raw, needs_channels: bool) -> Iterator[Problem]:
    names = {group: list(tables(raw, group)) for group in ("channels", *MEASURED_GROUPS)}
    if not needs_channels:
        names["channels"] = list({*names["channels"], *(use[3] for use in _channel_uses(raw))})
    for name, table in tables(raw, "alerts").items():
        if ":" in name:
            yield Problem(dotted(("alerts", name)), "only built-in alerts have a colon. Rename it.")
        if "above" not in table and "below" not in table:
            yield at("alerts", name, "above", "missing. Add above, below or both.")
        if isinstance(table.get("watch"), str):
            try:
                resolve_watch(table["watch"], names)
            except ValueError as error:
                yield at("alerts", name, "watch", str(error))
    for name, rule in sound(raw, "alerts", AlertRule).items():
        if (
            rule.above is not None
            and rule.below is not None
            and rule.below + 2 * rule.hysteresis >= rule.above
        ):
            yield at(
                "alerts",
                name,
                "below",
                "must be under above by twice the hysteresis, or it could never clear.",
            )


def _logins(raw: Raw) -> Iterator[tuple[tuple[str, ...], set[str]]]:
    """The keys with which each output logs in. A box adds its own to those of [mqtt]."""
    if isinstance(influx := raw.get("influxdb"), dict):
        yield ("influxdb",), set(influx)
    if isinstance(mqtt := raw.get("mqtt"), dict):
        boxes = tables(raw, "boxes")
        yield from ((("boxes", name), {*mqtt, *box}) for name, box in boxes.items())
        if not boxes:
            yield ("mqtt",), set(mqtt)


def _outputs(raw: Raw) -> Iterator[Problem]:
    influx = raw.get("influxdb")
    if isinstance(influx, dict) and ("database" in influx) == ("bucket" in influx):
        yield Problem("influxdb.database", "give database (1.x) or bucket (2 and 3), one of them.")
    for place, keys in _logins(raw):
        for needed, given in (("username", "password_env"), ("cert_file", "key_file")):
            if given in keys and needed not in keys:
                yield Problem(dotted((*place, needed)), f"missing. It goes with {given}.")
    secured = isinstance(influx, dict) and influx.keys() & {"ca_file", "cert_file"}
    if secured and str(raw["influxdb"].get("url")).startswith("http:"):
        yield Problem("influxdb.url", "certificates need https://, or nothing is encrypted.")
