import gzip
import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.errors import InputError
from tests.support.logs import INLET, OUTLET, assert_clean, read, rows, text, times

PATTERNS = {
    "%Y-%m-%dT%H:%M:%S": "ymd",
    "%Y/%m/%d %H:%M": "ymd",
    "%d.%m.%Y %H:%M:%S": "dmy",
    "%d/%m/%y %H:%M": "dmy",
    "%m/%d/%Y %I:%M %p": "mdy",
    "%m-%d-%y %H:%M:%S": "mdy",
    "%y-%m-%d %H:%M": "ymd",
    "%b %d %Y %H:%M": "mdy",
}


@settings(max_examples=250)
@given(
    start=st.datetimes(datetime(2001, 1, 1), datetime(2030, 12, 1)),  # noqa: DTZ001
    zone=st.sampled_from(["UTC", "Europe/Warsaw", "America/New_York", "Asia/Kolkata"]),
    pattern=st.sampled_from(list(PATTERNS)),
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    places=st.integers(2, 5),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1250", "cp1251"]),
    order=st.sampled_from([1, -1]),
    title=st.sampled_from(["", "Report\n\n", "Date;01.02.2003\n"]),
    packed=st.booleans(),
)
def test_any_mix_of_forms_is_read_right_or_asks(
    tmp_path_factory,
    start,
    zone,
    pattern,
    delimiter,
    mark,
    places,
    end,
    encoding,
    order,
    title,
    packed,
):
    start = start.replace(second=0, microsecond=0, tzinfo=UTC)
    body = rows(
        lambda time: time.astimezone(ZoneInfo(zone)).strftime(pattern),
        lambda value: f'"{value:.{places}f}"'.replace(".", mark),
        start,
    )
    content = (title + text(body[::order], "Time,T_in [°C],t out", delimiter, end)).encode(encoding)
    content = gzip.compress(content) if packed else content
    folder = tmp_path_factory.getbasetemp()
    try:
        found, _ = read(folder, content, timezone=zone)
    except InputError as error:
        assert "--date-order" in str(error) or "--decimal" in str(error)
        flags = {"date_order": PATTERNS[pattern], "decimal": "point" if mark == "." else "comma"}
        found, _ = read(folder, content, timezone=zone, **flags)
    assert_clean(found, start)


SEEDS = [
    text().encode(),
    text(rows("{:%d.%m.%Y %H:%M}".format), delimiter=";").encode("utf-16"),
    text(rows(lambda time: f"{time.timestamp():.0f}")).encode(),
    text(
        [[r[0], n, r[1], "good"] for r in rows() for n in ("t_in", "t_out")],
        "time,tag,value,quality",
    ).encode(),
    gzip.compress(text().encode(), mtime=0),
]
SCRAPS = [
    *(bytes([byte]) for byte in b',;\t\n\r"\0:.-/ eE9\xff\xb0'),
    *(
        scrap.encode()
        for scrap in ("1e999", "9" * 30, "²", "٣", "nan", "PM", "Z", "+99", "time", "[F]")
    ),
]


def fuzzed(rng):
    data = bytearray(rng.choice(SEEDS))
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(min(len(data), rng.choice([40, 120, 10**6])))
        data[at : at + rng.choice([0, 1, 1, 4])] = rng.choice(SCRAPS)
    return bytes(data[: rng.choice([len(data), rng.randrange(len(data))])])


def test_fuzzing_finds_no_crash(tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(1500):
        try:
            found, _ = read(tmp_path, fuzzed(rng), timezone="Europe/Warsaw")
        except InputError as error:
            refused += 1
            assert "log0.csv" in str(error)
        else:
            for time_s, values in found.values():
                assert np.isfinite(values).all()
                assert (np.diff(time_s) >= 0).all()
    assert 100 < refused < 1400


def test_damage_to_one_line_never_touches_another(tmp_path):
    rng = random.Random(2)
    clean_s = np.array([time.timestamp() for time in times()])
    for _ in range(400):
        lines = text().encode().splitlines(keepends=True)
        row = rng.randrange(len(INLET))
        at = rng.randrange(len(lines[row + 1]) - 1)
        lines[row + 1] = lines[row + 1][:at] + rng.choice(SCRAPS) + lines[row + 1][at + 1 :]
        try:
            found, _ = read(tmp_path, b"".join(lines))
        except InputError as error:
            assert f"line {row + 2}" in str(error) or f"line {row + 3}" in str(error)
            continue
        for (time_s, values), clean in zip(found.values(), (INLET, OUTLET), strict=True):
            kept = dict(zip(time_s, values, strict=True))
            wrong = {n for n, at_s in enumerate(clean_s) if at_s in kept and kept[at_s] != clean[n]}
            assert wrong <= {row}
            assert len(kept) >= len(clean) - 2
