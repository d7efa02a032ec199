"""What each page and its API route hold. It reads the journal, and is used from one thread."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from daq.journal import acknowledging
from daq.journal.connection import LARGEST
from daq.journal.store import Journal
from daq.journal.trends import Trends
from daq.records import OK, Key, Record, Result
from daq.site.model import Site
from daq.text import NS_PER_S, iso_time, quoted
from daq.views.casing import CasingPage, casing_page
from daq.views.charts import Chart
from daq.views.evidence import EVIDENCE, evidence_chart
from daq.views.history import CHARTED, chart_names, history_chart, note_on, thinned
from daq.views.ranking import ranked
from processors.casing.survey import Survey
from processors.series import Series

_LISTED = 50
_RECENT_READINGS = 1_000_000
_ANSWER_KEEPS_NS = 30 * 86_400 * NS_PER_S
_STALE_STEPS, _STALE_SLACK_S = 2, 180
_READING_SLACK_S = 30
_PIPE_ALERTS = (
    *("insulation-worse", "sensor-drift", "sensor-stuck", "no-wave"),
    *("orifice-drift", "meter-drift"),
)
_SEVERITIES = ("critical", "warning", "info")


class NotFoundError(Exception):
    pass


class Span(NamedTuple):
    from_ns: int
    to_ns: int


@dataclass(frozen=True)
class PipelineAccess:
    """What the pages need of the pipeline."""

    steps_ns: Mapping[Key, int]
    levels: Mapping[tuple[Key, str], tuple[str, float]]
    units: Mapping[str, str]
    curves: Callable[[Result], Mapping[str, Series]]
    survey: Callable[[Result], Survey | None]


class Content:
    def __init__(self, site: Site, journal: Journal, pipeline: PipelineAccess) -> None:
        self.site, self._journal, self._pipeline = site, journal, pipeline
        self.trends = Trends(journal, CHARTED)
        self._curves = lru_cache(maxsize=4)(self._curves_of)
        self._casing = lru_cache(maxsize=4)(self._casing_of)

    def _require(self, group: str, name: str) -> None:
        if name not in getattr(self.site, group):
            raise NotFoundError(f"The site file has no {quoted(name)} among its {group}.")

    def _at(self, key: Key, end_ns: int | None) -> Result | None:
        """The result that ends then, or the latest."""
        if end_ns is None:
            query = "SELECT max(end_ns) FROM results WHERE kind = ? AND name = ? AND end_ns <= ?"
            end_ns = self._journal.one(query, *key, time.time_ns() + 86_400 * NS_PER_S)
        found = [] if end_ns is None else self._journal.history(key, end_ns, end_ns, 1)
        return found[0] if found else None

    def _standing(self, key: Key) -> Record:
        """The latest result, the latest one with numbers, and whether that is overdue."""
        answer = latest = self._at(key, None)
        if latest and latest.status != OK:
            answer = self._journal.last_answer(key, latest.end_ns, latest.end_ns - _ANSWER_KEEPS_NS)
        allowed_ns = _STALE_STEPS * self._pipeline.steps_ns.get(key, 0) + _STALE_SLACK_S * NS_PER_S
        is_stale = answer is not None and time.time_ns() - answer.end_ns > allowed_ns
        return {"name": key[1], "latest": latest, "answer": answer, "stale": is_stale}

    def overview(self) -> Record:
        site = self.site
        paired = {
            pipe for table in site.sections.values() for pipe in (table.supply, table.return_)
        }
        newest_ns = self._journal.one(
            "SELECT time_ns FROM readings WHERE id > ? AND fault IS NULL ORDER BY id DESC LIMIT 1",
            self._journal.last_id("readings") - _RECENT_READINGS,
        )
        return {
            "last_reading": None if newest_ns is None else iso_time(newest_ns),
            "sections": ranked(
                self._standing(("section", name))
                | {"supply": table.supply, "return": table.return_}
                for name, table in site.sections.items()
            ),
            "pipes": [self._standing(("pipe", name)) for name in site.pipes if name not in paired],
            "orifices": [self._standing(("orifice", name)) for name in site.orifices],
            "boilers": [
                {"name": name, **{kind: self._standing((kind, name)) for kind in table.kinds()}}
                for name, table in site.boilers.items()
                if table.kinds()
            ],
            "linings": self._linings(),
            "alerts": self._open_alerts(),
        }

    def _linings(self) -> list[Record]:
        return [self._standing(("lining", name)) for name in self.site.linings]

    def _open_alerts(self) -> list[Record]:
        found = acknowledging.open_alerts(self._journal)
        return sorted(
            found, key=lambda a: (bool(a["acknowledged"]), _SEVERITIES.index(a["severity"]))
        )

    def _unanswered(self, key: Key, span: Span) -> Record:
        count, ends_ns = self.trends.unanswered(key, *span, _LISTED)
        return {
            "count": count,
            "latest": list(filter(None, (self._at(key, end) for end in ends_ns))),
        }

    def _chosen(self, key: Key, end_ns: int | None) -> Result | None:
        if end_ns is None:
            standing = self._standing(key)
            chosen: Result | None = standing["answer"] or standing["latest"]
        elif (chosen := self._at(key, end_ns)) is None:
            raise NotFoundError(f"No window of {quoted(key[1])} ends at {iso_time(end_ns)}.")
        return chosen

    def pipe(self, name: str, span: Span, end_ns: int | None) -> Record:
        self._require("pipes", name)
        key = "pipe", name
        sections = [
            self._standing(("section", own))
            | {"other": table.supply if table.return_ == name else table.return_}
            for own, table in self.site.sections.items()
            if name in (table.supply, table.return_)
        ]
        subjects = {(kind, name) for kind in _PIPE_ALERTS} | {
            ("water-lost", s["name"]) for s in sections
        }
        return self._standing(key) | {
            "window": self._chosen(key, end_ns),
            "design_u_w_mk": self._pipeline.levels.get((key, "u"), (None, None))[1],
            "longrun": self._standing(("longrun", name))["answer"],
            "sections": sections,
            "alerts": [
                a for a in self._open_alerts() if tuple(a["name"].split(":")[:2]) in subjects
            ],
            "unanswered": self._unanswered(key, span),
        }

    def _casing_of(self, name: str, end_ns: int, last_id: int) -> CasingPage:
        result = self._chosen(("casing", name), end_ns)
        assert result
        return casing_page(result, self._pipeline.survey(result) if result.status == OK else None)

    def _casing_now(self, name: str) -> CasingPage | None:
        result = self._chosen(("casing", name), None)
        return self._casing(name, result.end_ns, self._fit_id(result)) if result else None

    def _fit_id(self, result: Result) -> int:
        """It changes when the window is refitted."""
        query = "SELECT max(id) FROM results WHERE kind = ? AND name = ? AND end_ns = ?"
        return int(self._journal.one(query, *result.key, result.end_ns))

    def boiler(self, name: str) -> Record:
        self._require("boilers", name)
        kinds = {kind: self._standing((kind, name)) for kind in self.site.boilers[name].kinds()}
        survey = self._casing_now(name) if "casing" in kinds else None
        return {"name": name, **kinds, "survey": survey, "linings": self._linings()}

    def single(self, group: str, name: str, span: Span) -> Record:
        """An orifice or a lining."""
        self._require(group, name)
        key = group.removesuffix("s"), name
        return self._standing(key) | {"kind": key[0], "unanswered": self._unanswered(key, span)}

    def channel(self, name: str) -> Record:
        self._require("channels", name)
        row = self._journal.db.execute(
            """SELECT time_ns, value, coalesce(fault, 'good') FROM readings
               WHERE channel = (SELECT id FROM channels WHERE name = ?) AND time_ns <= ?
               ORDER BY time_ns DESC LIMIT 1""",
            (name, time.time_ns()),
        ).fetchall()
        time_ns, value, quality = row[0] if row else (None, None, None)
        device = self.site.channels[name].device
        allowed_s = _STALE_STEPS * self.site.devices[device].interval_s + _READING_SLACK_S
        last = {
            "time": None if time_ns is None else iso_time(time_ns),
            "value": value,
            "quality": quality,
            "stale": time_ns is not None and time.time_ns() - time_ns > allowed_s * NS_PER_S,
        }
        return {
            "name": name,
            "device": device,
            "unit": self._pipeline.units.get(name),
            **last,
        }

    def devices(self, report: Record) -> Record:
        channels: dict[str, list[Record]] = {}
        for name, table in self.site.channels.items():
            channels.setdefault(table.device, []).append(self.channel(name))
        unpolled = {"polls": 0, "errors": {}, "faults": {}, "last_good": None}
        devices = [
            {
                "name": name,
                **self.site.devices[name].model_dump(
                    include={"bus", "address", "profile", "interval_s"}
                ),
            }
            | report["devices"].get(name, unpolled)
            | {"channels": own}
            for name, own in channels.items()
        ]
        buses = [
            {"name": name, "protocol": bus.protocol, "place": bus.place, **report["buses"][name]}
            for name, bus in self.site.buses.items()
            if name in report["buses"]
        ]
        outputs = [{"name": name, **output} for name, output in report["outputs"].items()]
        devices.sort(key=lambda device: not device["faults"])
        return {
            "devices": devices,
            "buses": buses,
            "edges": [{"name": name, **edge} for name, edge in report["edges"].items()],
            "outputs": outputs,
            "journal": report["journal"],
        }

    def alerts(self, before_id: int | None) -> Record:
        history = acknowledging.alert_history(self._journal, before_id or LARGEST, _LISTED + 1)
        older = history[_LISTED - 1]["id"] if len(history) > _LISTED else None
        return {"open": self._open_alerts(), "history": history[:_LISTED], "older": older}

    def acknowledge(self, row: int) -> Record:
        if (alert := acknowledging.acknowledge(self._journal, row)) is None:
            raise NotFoundError(f"No alert was raised with the id {row}.")
        return alert

    def _curves_of(self, name: str, end_ns: int, last_id: int) -> tuple[int, Mapping[str, Series]]:
        result = self._chosen(("pipe", name), end_ns)
        assert result
        return result.start_ns, self._pipeline.curves(result)

    def chart(self, kind: str, name: str, which: str, span: Span, end_ns: int | None) -> Chart:
        key = kind, name
        if (kind, which) == ("channel", "value"):
            self._require("channels", name)
            trend, unit = self.trends.of_channel(name, *span), self._pipeline.units.get(name)
            y_label = f"value, {unit or 'no unit stated'}"
            return self._if_behind(
                Chart(
                    "value",
                    "Good readings",
                    None,
                    y_label,
                    [thinned(name, trend)],
                    note_on([trend]),
                )
            )
        if key in self._pipeline.steps_ns:
            if which in chart_names(kind):
                level = self._pipeline.levels.get((key, which))
                return self._if_behind(
                    history_chart(key, which, lambda k, f: self.trends.of_field(k, f, *span), level)
                )
            if kind == "pipe" and which in EVIDENCE:
                result = self._chosen(key, end_ns)
                found = (
                    self._curves(name, result.end_ns, self._fit_id(result)) if result else (0, {})
                )
                return evidence_chart(which, *found)
            if (kind, which) == ("casing", "flux"):
                page = self._casing_now(name)
                return (page and page.chart) or Chart(
                    "flux", "Flux against dt", "", "", empty="There is no survey yet."
                )
        raise NotFoundError(f"There is no chart {quoted(which)} of {quoted(kind)} {quoted(name)}.")

    def _if_behind(self, chart: Chart) -> Chart:
        if not self.trends.is_behind():
            return chart
        return replace(
            chart, note="Long spans are still being summed up, so this may be incomplete."
        )
