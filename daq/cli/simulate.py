"""`heatwarden simulate`."""

import asyncio
import csv
import os
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from pathlib import Path
from typing import TypeVar

import numpy as np
import tomli_w

from daq.cli.check import require_channels
from daq.cli.mirror import mirrored, rewired
from daq.cli.progress import tell
from daq.cli.scenarios import (
    PLAIN,
    blaming,
    load_scenario,
    plant_of,
    site_tables,
    with_plain_device,
)
from daq.cli.tasks import stop_on_signals, wait_for
from daq.errors import HeatwardenError, InputError
from daq.logs.options import LogOptions
from daq.logs.reader import read_logs
from daq.site.loading import load_site
from daq.site.toml_file import Raw, read_toml
from daq.text import NS_PER_S, duration
from simulators import plain
from simulators.field import Field, stopwatch
from simulators.replay import value_at
from simulators.scenario import Scenario

Started = TypeVar("Started")

_MOST_ROWS = 10**10
_ROWS_AT_ONCE = 5000


def serve_scenario(
    path: Path | None, site_path: Path | None, port: int, speed: float, duration_s: float | None
) -> None:
    site = load_site(site_path, "devices") if site_path else None
    with tempfile.TemporaryDirectory(prefix="heatwarden-") as folder, blaming(path or site_path):
        if site and site_path:
            require_channels(site_path, site)
            scenario = mirrored(site, load_scenario(path) if path else Scenario(), {})
        else:
            scenario = with_plain_device(load_scenario(path), port)
        plant = plant_of(scenario)
        field = Field(
            scenario, plant, stopwatch(speed), Path(folder), path.parent if path else Path()
        )

        def tables(_: None) -> Raw:
            if site and site_path:
                return rewired(read_toml(site_path), site, field)
            return site_tables(scenario, field, plant.units)

        asyncio.run(_serve(field.running(), tables, duration_s))


def print_log(path: Path | None, duration_s: float, interval_s: float) -> None:
    if duration_s / interval_s > _MOST_ROWS:
        raise InputError(f"That is over {_MOST_ROWS:,} rows. Give a shorter --duration.")
    with blaming(path):
        plant = plant_of(with_plain_device(load_scenario(path), 0))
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
        clock = stopwatch(speed)

        def value(name: str, now_s: float) -> float:
            now_ns, interval_ns = start_ns + round(now_s * NS_PER_S), store.interval_ns(name)
            time_ns, values = store.between(
                name, now_ns - 4 * interval_ns, now_ns + 4 * interval_ns
            )
            return value_at((time_ns - now_ns) / NS_PER_S, values, 0.0, interval_ns / NS_PER_S)

        def values() -> list[float]:
            now_s = clock()
            return [value(name, now_s) for name in names]

        tell(f"The replay starts at the first request, and lasts {duration(span_s / speed)}.")
        units = {name: unit.name if (unit := store.units[name]) else "" for name in names}
        asyncio.run(
            _serve(plain.serve(values, port), lambda at: _plain_tables(units, at), duration_s)
        )


def _plain_tables(units: Mapping[str, str], port: int) -> Raw:
    return {
        "buses": {PLAIN: {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": port}},
        "devices": {PLAIN: {"bus": PLAIN, "address": plain.UNIT}},
        "channels": {
            name: {"device": PLAIN, "register": 2 * place, "type": "float32"}
            | ({"unit": unit} if unit else {})
            for place, (name, unit) in enumerate(units.items())
        },
    }


async def _serve(
    serving: AbstractAsyncContextManager[Started],
    tables_for: Callable[[Started], Raw],
    duration_s: float | None,
) -> None:
    stop = stop_on_signals()
    async with AsyncExitStack() as stack:
        try:
            tables = tables_for(await stack.enter_async_context(serving))
        except OSError as error:
            if error.filename:
                raise HeatwardenError(
                    f"{error.filename2 or error.filename}: {error.strerror}. "
                    "Give the bus another serial."
                ) from None
            reason = f"{os.strerror(error.errno or 0)} ({error.strerror})"
            raise HeatwardenError(f"{reason}. Give another --port, or 0 for any.") from None
        print(tomli_w.dumps(tables), end="", flush=True)
        for bus in tables["buses"].values():
            protocol = "Modbus TCP" if bus["protocol"] == "modbus-tcp" else bus["protocol"]
            place = bus.get("serial") or f"{bus['host']}:{bus['port']}"
            tell(f"Serving {protocol} on {place}, as the tables on stdout say. Ctrl-C stops.")
        await wait_for(stop, duration_s)
