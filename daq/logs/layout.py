"""Find a table's header, and which of its columns hold the time and each channel."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from daq.logs.names import Match, Matcher, folded, readable, spellings, split_unit
from daq.logs.options import UnreadableError
from daq.text import quoted
from daq.units import find_unit

_DATES = {"date", "day", "data", "datum", "дата", "fecha"}
_CLOCKS = {"time", "clock", "hour", "czas", "godzina", "zeit", "uhrzeit", "время", "heure", "hora"}
_STAMPS = {
    *("timestamp", "time_stamp", "datetime", "date_time", "date_and_time", "ts", "tmstamp"),
    *("time_utc", "timestamp_utc", "datetime_utc", "utc", "local_time", "time_local", "epoch"),
    *("unix", "unix_time", "unixtime", "zeitstempel", "data_i_czas", "дата_и_время", "дата_время"),
}
_ELAPSED_S = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_ELAPSED = re.compile(rf"(?:time|timestamp|t|elapsed|elapsed_time|czas)_({'|'.join(_ELAPSED_S)})")
_ZONE_NOTE = re.compile(r"\b(?:utc|gmt)(?:\s*[+-]\d\d?(?::?\d\d)?)?|(?<=_)utc$", re.I)
_CHANNELS = {
    "channel",
    "tag",
    "tagname",
    "tag_name",
    "name",
    "sensor",
    "signal",
    "variable",
    "point",
}
_VALUES = {"value", "val", "reading", "wartość", "значение", "wert"}


@dataclass
class Layout:
    """A wide table has `channels`, by column. A long one has `channel_at` and `value_at`."""

    header: list[str]
    time_at: int | None = None
    date_at: int | None = None
    elapsed_s: float | None = None  # seconds in one unit of an elapsed time
    zone_note: str | None = None
    channels: list[tuple[int, Match]] = field(default_factory=list)
    channel_at: int | None = None
    value_at: int | None = None
    quality_at: int | None = None
    unit_at: int | None = None

    @property
    def is_long(self) -> bool:
        return self.channel_at is not None

    @property
    def score(self) -> int:
        """How much the row looks like a header of use."""
        return 2 * (len(self.channels) + 2 * self.is_long) + (self.time_at is not None)


def elapsed_unit_s(text: str) -> float | None:
    return _ELAPSED_S.get(folded(text))


def _column(keys: Sequence[Collection[str]], names: Collection[str]) -> int | None:
    return next((at for at, cell in enumerate(keys) if any(key in names for key in cell)), None)


def _find_time(layout: Layout, keys: list[set[str]], time_column: str | None) -> None:
    header = layout.header
    elapsed = {
        at: _ELAPSED_S[match[1]]
        for at, cell in enumerate(header)
        if (match := _ELAPSED.fullmatch(folded(readable(cell))))
    }
    keys = [set() if at in elapsed else cell for at, cell in enumerate(keys)]
    if time_column is not None:
        wanted = [
            _column([{folded(n) for n in spellings(c)} for c in header], {folded(name)})
            for name in time_column.split("+", 1)
        ]
        if None not in wanted:
            layout.time_at = wanted[-1]
            layout.date_at = wanted[0] if len(wanted) == 2 else None
    else:
        date_at, clock_at = _column(keys, _DATES), _column(keys, _CLOCKS)
        choices = (_column(keys, _STAMPS), clock_at, next(iter(elapsed), None), date_at)
        layout.time_at = next((at for at in choices if at is not None), None)
        if date_at != layout.time_at and layout.time_at not in elapsed:
            layout.date_at = date_at
    if layout.time_at is not None:
        layout.elapsed_s = elapsed.get(layout.time_at)
        note = _ZONE_NOTE.search(header[layout.time_at])
        layout.zone_note = note[0] if note else None


def read_header(cells: list[str], matcher: Matcher | None, time_column: str | None) -> Layout:
    """What the row would mean as a header. With no matcher, every column is a channel."""
    layout = Layout(cells)
    keys = [
        {folded(_ZONE_NOTE.sub("", split_unit(name)[0]) or name) for name in spellings(cell)}
        for cell in cells
    ]
    _find_time(layout, keys, time_column)
    channel_at, value_at = _column(keys, _CHANNELS), _column(keys, _VALUES)
    if channel_at is not None and value_at is not None:
        layout.channel_at, layout.value_at = channel_at, value_at
        layout.quality_at = _column(keys, {"quality", "status"})
        layout.unit_at = _column(keys, {"unit", "units"})
        return layout
    for at, cell in enumerate(cells):
        if at in (layout.time_at, layout.date_at) or not cell.strip():
            continue
        if matcher:
            layout.channels += [(at, match) for match in matcher.matches(cell)]
        elif layout.time_at is not None and any(map(str.isalpha, cell)):
            layout.channels.append((at, own_match(cell)))
    return layout


def own_match(cell: str) -> Match:
    """The channel that a column stands for when no name is asked for."""
    name = readable(cell)
    base, unit_text = split_unit(name)
    unit = find_unit(unit_text or "")
    return Match(0, base if unit else name, unit)


def settle_channels(layout: Layout) -> None:
    """Keep each channel's best column, and refuse two that are equally good."""
    best: dict[str, tuple[int, Match]] = {}
    for at, match in sorted(layout.channels, key=lambda pair: pair[1].looseness):
        first_at, first = best.setdefault(match.channel, (at, match))
        if first_at != at and first.looseness == match.looseness:
            names = " and ".join(quoted(readable(layout.header[n])) for n in (first_at, at))
            raise UnreadableError(
                f"the columns {names} could both be {quoted(match.channel)}. "
                f"Rename one, or choose with --map {match.channel}=COLUMN."
            )
    layout.channels = sorted(best.values(), key=lambda pair: pair[0])
