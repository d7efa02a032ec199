"""Results as text tables."""

import textwrap
from collections.abc import Iterable, Sequence

from daq.records import OK, Result
from daq.text import iso_time, with_interval
from daq.views.labels import flag_meaning

_INTERVAL_NOTE = "± is the half-width of the 95 % interval."
_COLUMNS = {
    "pipe": {
        "wave_delay_s": "delay s",
        "mass_flow_kg_s": "flow kg/s",
        "metered_flow_kg_s": "meter kg/s",
        "drop_k": "drop K",
        "loss_w_m": "loss W/m",
        "u_w_mk": "U W/(m K)",
    },
    "orifice": {"mass_flow_kg_s": "flow kg/s", "volume_flow_m3_h": "flow m3/h"},
    "section": {
        "loss_w_m": "loss W/m",
        "reference_loss_w_m": "at reference",
        "loss_to_design": "over design",
        "loss_mwh_year": "MWh a year",
        "loss_cost_year": "cost a year",
        "loss_co2_t_year": "t CO2 a year",
        "flow_gap_percent": "flow gap %",
    },
    "longrun": {"u_w_mk": "U W/(m K)", "pair_offset_k": "pair offset K"},
    "casing": {"loss_w": "loss W", "q5_percent": "q5 %", "alpha_w_m2k": "alpha W/(m2 K)"},
    "combustion": {
        "excess_air": "excess air",
        "flue_loss_percent": "flue loss %",
        "efficiency_percent": "by losses %",
        "direct_efficiency_percent": "direct %",
        "gap_percent": "gap %",
    },
    "lining": {"wear_mm": "wear mm", "last_rate_mm_h": "rate mm/h", "time_left_h": "left h"},
}
_WIDTH = 100


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([lines[0], "  ".join("-" * width for width in widths), *lines[1:]])


def footnotes(flags: Sequence[str], first: Sequence[str] = ()) -> str:
    meanings = (f"{flag}: {flag_meaning(flag)}." for flag in flags)
    return "\n".join(map(wrapped, [*first, *meanings, _INTERVAL_NOTE]))


def shown(result: Result, field: str) -> str:
    if field not in result.values:
        return "-"
    return with_interval(float(result.values[field]), float(result.values[f"{field}_u95"]))


def wrapped(text: str, indent: int = 4) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)


class ResultTables:
    """A table for each kind. It keeps only the text, since a year has many results."""

    def __init__(self) -> None:
        self._rows: dict[str, list[dict[str, str]]] = {}
        self._notes: dict[str, str] = {}
        self._latest: dict[str, Result] = {}

    def add(self, result: Result) -> None:
        if result.kind == "longrun":  # each supersedes the one before
            self._latest[result.name] = result
        else:
            self._add_row(result)

    def _add_row(self, result: Result) -> None:
        end = iso_time(result.end_ns).rstrip("Z").replace("T", " ")
        columns = _COLUMNS.get(result.kind) or {field: field for field in result.numbers}
        row = {result.kind: result.name, "window end, UTC": end.rstrip("0") if "." in end else end}
        row["status"] = result.status
        row |= {title: shown(result, field) for field, title in columns.items()}
        limit = result.values.get("loss_limited_by") or result.values.get("flow_limited_by", "-")
        row |= {"limited by": str(limit), "flags": " ".join(result.flags) or "-"}
        self._rows.setdefault(result.kind, []).append(row)
        if result.reason:
            topic = result.status if result.status != OK else result.kind
            self._notes.setdefault(f"{result.name}, {topic}", f"{result.reason} (at {end})")
        for flag in result.flags:
            self._notes.setdefault(flag, flag_meaning(flag) + ".")

    def lines(self) -> Iterable[str]:
        while self._latest:
            self._add_row(self._latest.pop(next(iter(self._latest))))
        for rows in self._rows.values():
            # Flags that every answer has are said once, under the table.
            flags = [row["flags"].split() for row in rows if row["status"] == OK]
            common = (
                [f for f in flags[0] if f != "-" and all(f in each for each in flags)]
                if flags
                else []
            )
            for row in rows:
                row["flags"] = " ".join(f for f in row["flags"].split() if f not in common) or "-"
            titles = [title for title in rows[0] if any(row.get(title, "-") != "-" for row in rows)]
            yield aligned([titles, *([row.get(title, "-") for title in titles] for row in rows)])
            if common:
                yield wrapped(
                    f"Flags{' on every answer' if len(rows) > 1 else ''}: {', '.join(common)}"
                )
            yield ""
        if self._rows:
            yield _INTERVAL_NOTE
        for topic, note in self._notes.items():
            yield wrapped(f"{topic}: {note}")
