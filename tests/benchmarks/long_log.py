"""Time and memory of `analyse` on a year of ten pipes, against a tenth of it. Linux only."""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from tests.benchmarks.measures import resident_mb
from tests.support.command import COMMAND, write_site
from tests.support.pipes import pipe_table, simulate

PIPES = 10


def write_days(path, days):
    """One simulated day for each pipe, repeated. No window spans midnight."""
    time_s = np.arange(0.0, 86_400, 10)
    runs = [simulate(seed=seed, time_s=time_s, flow_wander=0.03) for seed in range(PIPES)]
    values = np.column_stack([run.read[end] for run in runs for end in ("t_in", "t_out")])
    cells = [",".join(f"{value:.3f}" for value in row) for row in values]
    with path.open("w") as file:
        print(
            "time",
            *(f"{end}{n}" for n in range(PIPES) for end in ("in", "out")),
            sep=",",
            file=file,
        )
        for day in range(days):
            stamps = np.datetime64("2025-01-01") + (day * 86_400 + time_s).astype("timedelta64[s]")
            file.writelines(f"{stamp},{row}\n" for stamp, row in zip(stamps, cells, strict=True))


def measure(folder, days):
    pipes = {
        f"p{n}": pipe_table(inlet=f"in{n}", outlet=f"out{n}", step_s=21_600) for n in range(PIPES)
    }
    site = write_site(folder / "site.toml", pipes=pipes)
    write_days(folder / "log.csv", days)
    began_s, peak_mb = time.monotonic(), 0
    with (folder / "out").open("w") as out:
        command = [COMMAND, "analyse", site, folder / "log.csv", "--json"]
        with subprocess.Popen(command, stdout=out, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak_mb = max(peak_mb, resident_mb(process.pid))
                time.sleep(0.1)
    took_s = time.monotonic() - began_s
    with (folder / "out").open() as out:
        statuses = Counter(r["status"] for r in map(json.loads, out) if r["kind"] == "pipe")
    assert statuses.total() == days * 4 * PIPES
    size_mb = (folder / "log.csv").stat().st_size / 1e6
    print(f"{days} days, {size_mb:.0f} MB: {took_s:.0f} s, {peak_mb:.0f} MB, {dict(statuses)}")
    return took_s, peak_mb


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        (short_s, short_mb), (long_s, long_mb) = (measure(Path(name), days) for days in (37, 370))
    print(f"Time grew {long_s / short_s:.1f} times, and memory {long_mb / short_mb:.2f} times.")
    sys.exit(long_mb >= 500 or long_s > 12 * short_s or long_mb > 2 * short_mb)
