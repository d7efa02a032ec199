"""The service against real servers: draining a day's backlog, and memory over a month."""

import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from daq.journal.store import Journal
from daq.records import Reading
from tests.benchmarks.measures import resident_mb
from tests.support.command import eventually, polled, started, write_site
from tests.support.pipes import pipe_table, simulate
from tests.support.servers import InfluxServer, Mosquitto, free_port

DAY_S, S = 86_400, 10**9


def delivered(journal, outputs, stream, row):
    return all((journal.cursor(name, stream) or 0) >= row for name in outputs)


def backlog(folder, outputs):
    """Seconds from the start of the process until both servers have acknowledged it all."""
    names = [f"c{n}" for n in range(200)]
    site = write_site(folder / "site.toml", **polled(free_port(), names, 10), **outputs)
    start_s, rng = int(time.time()) - DAY_S, np.random.default_rng(0)
    with closing(Journal(folder, "site", create=True)) as journal:
        for hour_s in range(start_s, start_s + DAY_S, 3600):
            values = iter(rng.normal(80, 1, 360 * 200).tolist())
            times_ns = range(hour_s * S, (hour_s + 3600) * S, 10 * S)
            journal.append_readings([Reading(n, t, next(values)) for t in times_ns for n in names])
        rows, began_s = journal.last_id("readings"), time.monotonic()
        with started("run", site, "--data-dir", folder):
            eventually(lambda: delivered(journal, outputs, "readings", rows), 600)
            took_s = time.monotonic() - began_s
        size = journal.path.stat().st_size / rows
    print(f"A backlog of {rows:,} readings ({size:.0f} bytes each) drained in {took_s:.0f} s.")
    return took_s


def month(folder, outputs):
    """Feed the running service a day at a time. Its own device is polled once a day."""
    run = simulate(time_s=np.arange(0.0, 30 * DAY_S, 10), flow_swing=0.2)
    tables = polled(free_port(), ["idle"], DAY_S)
    tables["devices"]["fed"] = {"bus": "field", "interval_s": DAY_S}
    for place, name in enumerate(("t_in", "t_out")):
        tables["channels"][name] = {"device": "fed", "register": 2 * place, "type": "float32"}
    site = write_site(folder / "site.toml", **tables, pipes={"p": pipe_table()}, **outputs)
    start_s, memory_mb = int(time.time()) // DAY_S * DAY_S + DAY_S, []
    with started("run", site, "--data-dir", folder) as service:
        eventually((folder / "journal.sqlite").exists)
        time.sleep(2)
        with closing(Journal(folder, "site")) as journal:
            for day in range(30):
                journal.append_readings(
                    [
                        Reading(name, (start_s + 10 * row) * S, float(run.read[name][row]))
                        for row in range(day * 8640, (day + 1) * 8640)
                        for name in ("t_in", "t_out")
                    ]
                )
                end_ns = (start_s + (day + 1) * DAY_S - 900) * S
                eventually(
                    lambda end=end_ns: (journal.cursor("windows", "pipe/p") or 0) >= end, 300
                )
                memory_mb.append(resident_mb(service.pid))
            results = journal.last_id("results")
    early, late = np.mean(memory_mb[4:9]), np.mean(memory_mb[-5:])
    print(f"A month, {results:,} results: {early:.0f} MB on days 5-9, {late:.0f} MB on days 26-30.")
    return late / early


def against_servers(job):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with InfluxServer(folder / "influx") as influx, Mosquitto(folder / "broker") as broker:
            return job(
                folder, {"influxdb": influx.table, "mqtt": broker.table | {"readings": True}}
            )


if __name__ == "__main__":
    sys.exit(bool((against_servers(backlog) >= 60) | (against_servers(month) > 1.05)))
