"""`heatwarden simulate`."""

import asyncio
import csv
import json
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack
from pathlib import Path

import numpy as np

from daq.cli.paths import DEMO_SCENARIO
from daq.cli.progress import tell
from daq.cli.tasks import stop_on_signals, wait_for
from daq.errors import HeatwardenError
from daq.logs.options import LogOptions
from daq.logs.reader import read_logs
from daq.site.toml_file import load_toml
from daq.text import NS_PER_S, duration
from simulators import modbus
from simulators.plant import Plant
from simulators.replay import value_at
from simulators.scenario import Scenario

_ROWS_AT_ONCE = 5000


def plant_values(plant: Plant, time_s: float) -> list[float]:
    return [float(values[0]) for values in plant.read(np.array([time_s])).values()]


def serve_scenario(path: Path | None, port: int, speed: float, duration_s: float | None) -> None:
    plant = Plant(load_toml(path or DEMO_SCENARIO, Scenario))
    asyncio.run(
        _serve(plant.units, lambda now_s: plant_values(plant, now_s), port, speed, duration_s)
    )


def print_log(path: Path | None, duration_s: float, interval_s: float) -> None:
    plant = Plant(load_toml(path or DEMO_SCENARIO, Scenario))
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["time_s", *plant.units])
    rows = int(np.ceil(duration_s / interval_s))
    for first in range(0, rows, _ROWS_AT_ONCE):
        time_s = np.arange(first, min(first + _ROWS_AT_ONCE, rows), dtype=float) * interval_s
        writer.writerows(np.column_stack([time_s, *plant.read(time_s).values()]).round(6).tolist())


def replay_logs(
    paths: Sequence[Path], options: LogOptions, port: int, speed: float, duration_s: float | None
) -> None:
    with read_logs(paths, None, options) as logs:
        tell(*logs.summary)
        store, names = logs.store, logs.channels
        start_ns = min(store.first_ns(name) for name in names)
        span_s = (max(store.last_ns(name) for name in names) - start_ns) / NS_PER_S

        def value(name: str, now_s: float) -> float:
            now_ns, interval_ns = start_ns + round(now_s * NS_PER_S), store.interval_ns(name)
            time_ns, values = store.between(
                name, now_ns - 4 * interval_ns, now_ns + 4 * interval_ns
            )
            return value_at((time_ns - now_ns) / NS_PER_S, values, 0.0, interval_ns / NS_PER_S)

        tell(f"The replay starts at the first request, and lasts {duration(span_s / speed)}.")
        units = {name: unit.name if (unit := store.units[name]) else "" for name in names}
        asyncio.run(
            _serve(units, lambda now_s: [value(n, now_s) for n in names], port, speed, duration_s)
        )


def _site_draft(units: Mapping[str, str], port: int) -> str:
    lines = ["[buses.simulator]", 'protocol = "modbus-tcp"', 'host = "127.0.0.1"', f"port = {port}"]
    lines += ["", "[devices.simulator]", 'bus = "simulator"', f"address = {modbus.UNIT}"]
    for place, (name, unit) in enumerate(units.items()):
        key = name if name.isascii() and name.isidentifier() else json.dumps(name)
        lines += ["", f"[channels.{key}]", 'device = "simulator"', f"register = {2 * place}"]
        lines += ['type = "float32"', *([f'unit = "{unit}"'] if unit else [])]
    return "\n".join(lines)


async def _serve(
    units: Mapping[str, str],
    values_at: Callable[[float], Sequence[float]],
    port: int,
    speed: float,
    duration_s: float | None,
) -> None:
    began_s: float | None = None

    def values() -> Sequence[float]:
        nonlocal began_s
        began_s = began_s or time.monotonic()
        return values_at((time.monotonic() - began_s) * speed)

    stop = stop_on_signals()
    async with AsyncExitStack() as stack:
        try:
            port = await stack.enter_async_context(modbus.serve(values, port))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
            raise HeatwardenError(f"Port {port}: {reason}. Give another --port.") from None
        print(_site_draft(units, port), flush=True)
        tell(f"Serving Modbus TCP on 127.0.0.1:{port}, as the tables on stdout say. Ctrl-C stops.")
        await wait_for(stop, duration_s)
