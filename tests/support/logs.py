"""One clean log, and a way to write it out in other forms."""

from datetime import UTC, datetime, timedelta

import numpy as np

from daq.logs.options import LogOptions
from daq.logs.reader import read_logs
from daq.units import UNITS
from tests.support.pipes import simulate

START = datetime(2024, 1, 31, 11, 0, tzinfo=UTC)
_READ = simulate(time_s=np.arange(0.0, 18_000, 60)).read
INLET, OUTLET = _READ["t_in"].round(2), _READ["t_out"].round(2)
WANTED = {"t_in": UNITS["degC"], "t_out": UNITS["degC"]}


def times(start=START):
    return [start + timedelta(minutes=n) for n in range(len(INLET))]


def iso(time):
    return f"{time:%Y-%m-%d %H:%M:%S}"


def rows(stamp=iso, number="{:.2f}".format, start=START):
    """`stamp` may give one cell or a list of them."""
    stamps = ([cell] if isinstance(cell, str) else cell for cell in map(stamp, times(start)))
    return [[*s, number(a), number(b)] for s, a, b in zip(stamps, INLET, OUTLET, strict=True)]


def text(body=None, header="time,t_in,t_out", delimiter=",", end="\n"):
    lines = [header.replace(",", delimiter), *(delimiter.join(row) for row in body or rows())]
    return "\n".join([*lines, ""]).replace("\n", end)


def read(folder, *contents, wanted=WANTED, **options):
    """Each channel's times in seconds and values in C, and the summary."""
    paths = [folder / f"log{n}.csv" for n in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    with read_logs(paths, wanted, LogOptions(**options)) as logs:
        found = {}
        for name in logs.channels:
            time_ns, values = logs.store.between(name, -(2**62), 2**63 - 1)
            unit = logs.store.units[name]
            found[name] = time_ns / 1e9, unit.convert(values, UNITS["degC"]) if unit else values
        return found, "\n".join(logs.summary)


def assert_clean(found, start=START, without=()):
    time_s = np.array([time.timestamp() for time in times(start)])
    for (read_s, values), clean in zip(found.values(), (INLET, OUTLET), strict=True):
        np.testing.assert_array_equal(read_s, np.delete(time_s, without))
        np.testing.assert_allclose(values, np.delete(clean, without), rtol=0, atol=1e-9)
