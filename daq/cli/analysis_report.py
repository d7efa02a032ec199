"""`heatwarden analyse --report`."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from math import nan
from pathlib import Path

import numpy as np

from daq.cli.saving import save
from daq.pipeline.explaining import casing_survey, pipe_curves
from daq.pipeline.levels import levels_for
from daq.pipeline.measurement import Measurement
from daq.pipeline.windows import Readings
from daq.records import OK, Key, Record, Result, Trend
from daq.site.model import MEASURED_GROUPS, Site
from daq.text import UNDATED_NS
from daq.views.casing import casing_page
from daq.views.evidence import EVIDENCE, evidence_chart
from daq.views.history import CHARTED, chart_names, history_chart
from daq.views.ranking import ranked
from daq.views.render import render


class AnalysisReport:
    """It keeps only what it will show, since a year has many results."""

    def __init__(self, site: Site, measurements: Sequence[Measurement]) -> None:
        self._site, self._measurements = site, measurements
        self._ends_ns: dict[Key, array[int]] = defaultdict(lambda: array("q"))
        self._values: dict[tuple[Key, str], array[float]] = defaultdict(lambda: array("d"))
        self._latest: dict[Key, Result] = {}
        self._answers: dict[Key, Result] = {}
        self._unanswered: dict[Key, dict[str, tuple[int, Result]]] = defaultdict(dict)

    def add(self, result: Result) -> None:
        key = result.key
        self._latest[key] = result
        self._ends_ns[key].append(result.end_ns)
        for field in CHARTED.get(result.kind, ()):
            self._values[key, field].extend(
                result.values.get(field + end, nan) for end in ("", "_u95")
            )
        if result.status == OK:
            self._answers[key] = result
        else:
            count, first = self._unanswered[key].get(result.status, (0, result))
            self._unanswered[key][result.status] = count + 1, first

    def _trend(self, key: Key, field: str) -> Trend:
        value, u95 = np.array(self._values[key, field]).reshape(-1, 2).T
        return Trend(np.array(self._ends_ns[key]), value, u95)

    def _part(self, measurement: Measurement, readings: Readings, levels: Record) -> Record:
        kind, name = key = measurement.key
        answer, windows = self._answers.get(key), len(self._ends_ns[key])
        shown = answer or self._latest[key]
        charts = [
            history_chart(key, c, self._trend, levels.get(c))
            for c in chart_names(kind)
            if windows > 1
        ]
        part: Record = {
            "kind": kind,
            "name": name,
            "answer": answer,
            "window": shown,
            "windows": windows,
        }
        part |= {"unanswered": list(self._unanswered[key].values()), "evidence": [], "casing": None}
        part["history"] = [chart for chart in charts if chart.lines[0].x]
        if kind == "pipe":
            curves = pipe_curves(measurement, readings, shown)
            drawn = (evidence_chart(chart, shown.start_ns, curves) for chart in EVIDENCE)
            part["evidence"] = [chart for chart in drawn if chart.lines]
            part["longrun"] = self._answers.get(("longrun", name))
        elif kind == "casing" and answer:
            part["casing"] = casing_page(answer, casing_survey(measurement, readings, answer))
        for group in ("history", "evidence") if shown.end_ns < UNDATED_NS else ():
            part[group] = [chart.elapsed() for chart in part[group]]
        return part

    def write(
        self, path: Path, readings: Readings, files: Sequence[Path], summary: Sequence[str]
    ) -> None:
        levels = levels_for(self._measurements)
        parts = [
            self._part(
                each, readings, {c: level for (key, c), level in levels.items() if key == each.key}
            )
            for each in self._measurements
            if each.key in self._latest and each.key[0] != "longrun"
        ]
        settings = {
            f"{group}.{name}": table.model_dump(
                by_alias=True, exclude_unset=True, exclude={"patches"}
            )
            for group in MEASURED_GROUPS
            for name, table in getattr(self._site, group).items()
        }
        content = {
            "sections": ranked(part for part in parts if part["kind"] == "section"),
            "results": [part for part in parts if part["kind"] != "section"],
            "files": [file.name for file in files],
            "summary": summary,
            "settings": settings,
        }
        save(path, render("analysis_report.html", self._site.site, **content))
