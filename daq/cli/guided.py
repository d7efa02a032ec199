"""`heatwarden survey --guided`: walk round a boiler with a probe."""

import asyncio
import csv
import io
import sys
import time
from pathlib import Path

import numpy as np

from daq.cli.progress import tell
from daq.cli.saving import check_target, save
from daq.collectors.conversion import stated_units
from daq.collectors.poller import pollers_for, read_all_once
from daq.collectors.qualities import CURES
from daq.errors import HeatwardenError, InputError
from daq.logs.patches import COLUMNS
from daq.pipeline.kinds.casing import spot_value
from daq.pipeline.kinds.inputs import Input
from daq.site.boilers import PATCH_CHANNELS, BoilerTable, ProbeTable
from daq.site.model import Site
from daq.site.toml_file import dotted
from daq.text import NS_PER_S, duration, iso_time, suggestion
from daq.units import UNITS, find_unit
from processors.casing.layout import lay_out
from processors.casing.settling import settled_value
from processors.series import Series

Line = dict[str, str]

_HEADER = (*COLUMNS, "state", "time")
_COLUMN_OF = {"wall": "t_wall", "air": "t_air", "dt": "dt", "flux": "flux_w_m2"}
_TOLERANCE = {"wall": (0.3, 0), "air": (0.3, 0), "dt": (0.3, 0.01), "flux": (3.0, 0.02)}
_POLLS_PER_LAG = 5
_MOST_LAGS, _LEAST_PATIENCE_S = 15, 10.0
_FAILED_POLLS = 3
_READ, _SKIPPED = "read", "skipped"


class _Probe:
    def __init__(self, site: Site, boiler: BoilerTable, probe: ProbeTable) -> None:
        self._lag_s, self._air_c = probe.lag_s, boiler.air_c
        self._channels = ({"air": boiler.air} if boiler.air else {}) | probe.channels()
        wanted, units = list(self._channels.values()), stated_units(site)
        for name in wanted:  # it grows by the cold junctions
            wanted += filter(None, [site.channels[name].reference])
        self._inputs = {
            key: Input(name, find_unit(units.get(name, "")) or UNITS[PATCH_CHANNELS[key]])
            for key, name in self._channels.items()
        }
        own = {name: site.channels[name] for name in wanted}
        self._pollers = pollers_for(site.model_copy(update={"channels": own}))

    async def _poll(self) -> dict[str, float]:
        read, values = await read_all_once(self._pollers), {}
        for key, source in self._inputs.items():
            sample, reading = read[source.channel]
            value = None if reading.value is None else spot_value(key, reading.value, source)
            if value is None:
                quality = reading.quality if reading.value is None else "out-of-range"
                errors = (poller.line.health.error for poller in self._pollers)
                cure = sample.note or next(filter(None, errors), CURES.get(quality, ""))
                raise HeatwardenError(
                    f"The probe's {source.channel} gives no value: {quality}. {cure}"
                )
            values[key] = value
        return values

    async def settled(self) -> dict[str, float]:
        """Raises HeatwardenError if the probe fails, or does not come to rest."""
        began_s, failures = time.monotonic(), 0
        polls: list[tuple[float, dict[str, float]]] = []
        while time.monotonic() - began_s < max(_MOST_LAGS * self._lag_s, _LEAST_PATIENCE_S):
            try:
                polls.append((time.monotonic(), await self._poll()))
                failures = 0
            except HeatwardenError:
                if (failures := failures + 1) == _FAILED_POLLS:
                    raise
            else:
                time_s = np.array([at_s for at_s, _ in polls])
                each = {
                    key: Series(time_s, np.array([v[key] for _, v in polls]))
                    for key in self._inputs
                }
                found = {k: settled_value(s, self._lag_s, *_TOLERANCE[k]) for k, s in each.items()}
                if None not in found.values():
                    air = {"air": self._air_c} if "wall" in found else {}
                    return air | {key: value or 0.0 for key, value in found.items()}
                if sys.stderr.isatty():
                    print(f"  settling: {_shown(polls[-1][1])}   ", end="\r", file=sys.stderr)
            await asyncio.sleep(self._lag_s / _POLLS_PER_LAG)
        waited = duration(time.monotonic() - began_s)
        raise HeatwardenError(
            f"It did not settle in {waited}. Hold the probe still, and out of draughts."
        )


def _shown(values: dict[str, float]) -> str:
    units = {"wall": "C", "air": "C", "dt": "K", "flux": "W/m2"}
    return ", ".join(f"{key} {value:.1f} {units[key]}" for key, value in values.items())


def _lines(path: Path, width_m: float, depth_m: float, height_m: float) -> list[Line]:
    if not path.exists():
        return [
            dict.fromkeys(_HEADER, "")
            | {
                "patch": p.name,
                "face": p.face,
                "area_m2": f"{p.area_m2:.5g}",
                "row": str(p.row),
                "column": str(p.column),
            }
            for p in lay_out(width_m, depth_m, height_m)
        ]
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, restval="")
            lines = list(reader) if tuple(reader.fieldnames or ()) == _HEADER else []
    except (UnicodeError, csv.Error):
        lines = []
    if not lines or any(len(line) != len(_HEADER) for line in lines):
        raise InputError(
            f"{path} is not as a guided survey left it, and was not changed. Name a new file."
        )
    return lines


def _save(path: Path, lines: list[Line]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, _HEADER, lineterminator="\n")
    writer.writeheader()
    writer.writerows(lines)
    save(path, text.getvalue())


def guide(site_path: Path, site: Site, name: str, path: Path) -> bool:
    """True once every patch is read or skipped. The file is saved after each one."""
    boiler = site.boilers[name]
    if not (boiler.width_m and boiler.depth_m and boiler.height_m and boiler.probe):
        raise InputError(
            f"{site_path}: [{dotted(('boilers', name))}] needs width_m, depth_m, height_m and "
            'probe = { dt = "a channel" } for a guided survey.'
        )
    check_target(path, [site_path])
    lines = _lines(path, boiler.width_m, boiler.depth_m, boiler.height_m)
    _save(path, lines)
    walk = _Walk(path, lines, _Probe(site, boiler, boiler.probe))
    tell(
        f"{len(lines)} patches, {len(lines) - len(walk.ahead)} of them read. Rows count from the "
        "top, and "
        "columns from the left.\nThe top is seen from the front. Each patch is saved as it is "
        "read.",
        "Enter: read.  s: skip.  r: redo the last.  r NAME: redo that one.  q: stop.",
    )
    try:
        while walk.step():
            pass
    except (KeyboardInterrupt, EOFError):
        tell("")
    if left := sum(not line["state"] for line in lines):
        tell(f"Stopped with {left} patches to go. The same command resumes.")
    return not left


class _Walk:
    def __init__(self, path: Path, lines: list[Line], probe: _Probe) -> None:
        self._path, self._lines, self._probe = path, lines, probe
        unread = [line for line in lines if not any(line[c] for c in ("t_wall", "dt", "flux_w_m2"))]
        self.ahead = sorted(unread, key=lambda line: line["state"] == _SKIPPED)
        self._last = max(
            (line for line in lines if line["time"]), key=lambda line: line["time"], default=None
        )

    def step(self) -> bool:
        line = self.ahead[0] if self.ahead else None
        prompt = "That was the last. Enter finishes"
        if line:
            place = f"{self._lines.index(line) + 1}/{len(self._lines)}"
            where = f"{line['patch']}: row {line['row']}, column {line['column']}"
            prompt = f"[{place}] Put the probe on {where}"
        print(f"{prompt} > ", end="", file=sys.stderr, flush=True)
        order, _, wanted = input().strip().partition(" ")
        order = order.lower()
        if order in ("r", "redo"):
            self._redo(wanted.strip())
        elif order in ("q", "quit", "stop") or (not line and not order):
            return False
        elif line and order in ("s", "skip"):
            self._record(line, {"state": line["state"] or _SKIPPED})  # an earlier reading stays
        elif line and not order:
            self._read(line)
        else:
            tell("  Press Enter, or type s, r or q.")
        return True

    def _redo(self, wanted: str) -> None:
        named = {line["patch"]: line for line in self._lines}
        if line := named.get(wanted) if wanted else self._last:
            self.ahead = [line, *(other for other in self.ahead if other is not line)]
        else:
            tell(
                f"  There is no such patch. {suggestion(wanted, named)}"
                if wanted
                else "  None is read yet."
            )

    def _read(self, line: Line) -> None:
        try:
            values = asyncio.run(self._probe.settled())
        except HeatwardenError as error:
            tell(f"  {error} Enter tries again.")
            return
        cells = dict.fromkeys(_COLUMN_OF.values(), "") | {
            _COLUMN_OF[k]: f"{v:.2f}" for k, v in values.items()
        }
        self._record(
            line, cells | {"state": _READ, "time": iso_time(time.time_ns() // NS_PER_S * NS_PER_S)}
        )
        tell(
            f"  {line['patch']}: {_shown(values)}."
            + ("          \a" if sys.stderr.isatty() else "")
        )

    def _record(self, line: Line, cells: Line) -> None:
        line.update(cells)
        _save(self._path, self._lines)
        self._last = self.ahead.pop(0)
