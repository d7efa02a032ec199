"""Charts of results over time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from daq.records import Key, Trend
from daq.text import iso_time
from daq.views.charts import Chart, Line

Fetch = Callable[[Key, str], Trend]

_BUCKETS = 500
_GAP_RATIO = 4
_THINNED = "Thinned to each stretch's lowest and highest value; zoom in for all."


class _Plot(NamedTuple):
    title: str
    y_label: str
    lines: dict[str, str]  # each field's name in the legend


# A kind's first field is in each of its answers.
_PLOTS = {
    "pipe": {
        "flow": _Plot(
            "Flow", "flow, kg/s", {"mass_flow_kg_s": "measured", "metered_flow_kg_s": "the meter"}
        ),
        "u": _Plot("U, the loss for each kelvin", "U, W/(m K)", {"u_w_mk": "measured"}),
        "loss": _Plot("Heat loss", "loss, W/m", {"loss_w_m": "measured"}),
    },
    "orifice": {"flow": _Plot("Flow", "flow, kg/s", {"mass_flow_kg_s": "measured"})},
    "casing": {
        "loss": _Plot("Casing loss", "loss, W", {"loss_w": "measured"}),
        "q5": _Plot(
            "q5, the casing's share of the fuel's heat", "q5, %", {"q5_percent": "measured"}
        ),
    },
    "combustion": {
        "efficiency": _Plot(
            "Efficiency",
            "efficiency, %",
            {"efficiency_percent": "by losses", "direct_efficiency_percent": "direct"},
        ),
    },
    "lining": {"wear": _Plot("Wear at the worst place", "wear, mm", {"wear_mm": "computed"})},
}
CHARTED = {
    kind: [field for plot in own.values() for field in plot.lines] for kind, own in _PLOTS.items()
}


def chart_names(kind: str) -> list[str]:
    return list(_PLOTS.get(kind, ()))


def _kept(trend: Trend) -> list[tuple[int, bool]]:
    """The points to draw, each as its place and whether it is the high one."""
    if len(trend.time_ns) <= 2 * _BUCKETS and not trend.is_hourly:
        return [(place, False) for place in range(len(trend.time_ns))]
    edges_ns = np.linspace(trend.time_ns[0], trend.time_ns[-1], _BUCKETS, endpoint=False)
    starts = np.unique(np.searchsorted(trend.time_ns, edges_ns.astype(np.int64))).tolist()
    low, high = np.nan_to_num(trend.low, nan=np.inf), np.nan_to_num(trend.high, nan=-np.inf)
    kept = set()
    for start, stop in zip(starts, [*starts[1:], len(low)], strict=True):
        if start < stop:
            kept |= {
                (start + int(low[start:stop].argmin()), False),
                (start + int(high[start:stop].argmax()), True),
            }
    return sorted(kept)


def thinned(name: str, trend: Trend) -> Line:
    """At most about a thousand points, with every spike among them. Gaps stay gaps."""
    if not np.isfinite(trend.low).any():
        return Line(name, [], [])
    spacing_ns = np.diff(trend.time_ns)
    beside_ns = np.maximum(np.append(spacing_ns[1:], 0), np.append(0, spacing_ns[:-1]))[
        : len(spacing_ns)
    ]
    least_ns = (trend.time_ns[-1] - trend.time_ns[0]) // _BUCKETS
    is_gap = (spacing_ns > _GAP_RATIO * beside_ns) & (spacing_ns > least_ns) & (beside_ns > 0)
    stretch = np.append(0, np.cumsum(is_gap))
    points: list[tuple[str, float, float]] = []
    last = 0
    for place, is_high in _kept(trend):
        at = iso_time(int(trend.time_ns[place]))
        if stretch[place] != stretch[last]:
            points.append((at, np.nan, np.nan))
        value, u95 = (trend.high, trend.high_u95) if is_high else (trend.low, trend.low_u95)
        if not (is_high and place == last and points and points[-1][1] == value[place]):
            points.append((at, value[place], u95[place]))
        last = place
    x, y, u95s = zip(*points, strict=True)
    return Line(name, x, _known(y), u95=_known(u95s) if np.isfinite(u95s).any() else ())


def _known(values: Sequence[float]) -> list[float | None]:
    return [float(value) if np.isfinite(value) else None for value in values]


def note_on(trends: Sequence[Trend]) -> str:
    return _THINNED if any(t.is_hourly or len(t.time_ns) > 2 * _BUCKETS for t in trends) else ""


def history_chart(
    key: Key, name: str, fetch: Fetch, level: tuple[str, float] | None = None
) -> Chart:
    """`level` is a named value to draw across, such as the design's."""
    plot = _PLOTS[key[0]][name]
    trends = {legend: fetch(key, field) for field, legend in plot.lines.items()}
    lines = [thinned(legend, trend) for legend, trend in trends.items()]
    if level and lines[0].x:
        lines.append(Line(level[0], [lines[0].x[0], lines[0].x[-1]], [level[1]] * 2, "guide"))
    note = f"Bands are 95 % intervals. {note_on(list(trends.values()))}".strip()
    return Chart(f"{key[0]}-{name}", plot.title, None, plot.y_label, lines, note)
