"""Each ordinary form must give the readings of the clean file."""

import gzip
import io
import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from daq.text import EPOCH
from daq.units import UNITS
from tests.support.command import heatwarden, write_site
from tests.support.logs import INLET, OUTLET, START, assert_clean, iso, read, rows, text, times
from tests.support.pipes import pipe_table

ROWS = rows()
WARSAW = ZoneInfo("Europe/Warsaw")


def comma(value):
    return f"{value:.2f}".replace(".", ",")


def fahrenheit(value):
    return repr(float(value) * 1.8 + 32)


def dated(pattern, header="time,t_in,t_out"):
    return text(rows(lambda time: time.strftime(pattern)), header)


def serial(time):
    return (time - datetime(1899, 12, 30, tzinfo=UTC)) / timedelta(days=1)


def long(body=ROWS, extra=lambda value: []):
    names = ("t_in", "t_out", "other")
    return [
        [r[0], name, v, *extra(v)]
        for r in body
        for name, v in zip(names, [*r[1:], "1"], strict=True)
    ]


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "only"])
    for lines in sheets:
        sheet = book.create_sheet()
        for line in lines:
            sheet.append(line)
    book.save(file := io.BytesIO())
    return file.getvalue()


def typed(stamp):
    naive = (time.replace(tzinfo=None) for time in times())
    return [[*stamp(t), a, b] for t, a, b in zip(naive, INLET, OUTLET, strict=True)]


TOA5 = '"TOA5","pit","CR1000"\n"TIMESTAMP","RECORD","t_in","t_out"\n"TS","RN","Deg C","Deg C"\n'
FORMS = {
    "tabs": text(delimiter="\t"),
    "bars": text(delimiter="|"),
    "semicolons": text(delimiter=";"),
    "decimal commas": text(rows(number=comma), delimiter=";"),
    "three decimals, commas": text(rows(number=lambda v: comma(v) + "0"), delimiter=";"),
    "three decimals, points": text(rows(number="{:.3f}".format), delimiter=";"),
    "quoted decimal commas": text(rows(number=lambda v: f'"{comma(v)}"')),
    "exponents": text(rows(number="{:+.4E}".format)),
    "units in cells": text(rows(number="{:.2f} °C".format)),
    "full-width digits": text(rows(number=lambda v: "".join(chr(0xFEE0 + ord(c)) for c in str(v)))),
    "units above": ",°F,°F\n" + text(rows(number=fahrenheit)),
    "unit columns": text(
        [[r[0], r[1], "°F", r[2], "°F"] for r in rows(number=fahrenheit)],
        "time,t_in,Unit,t_out,Unit",
    ),
    "AM/PM column": dated("%Y-%m-%d,%I:%M,%p", "Date,Time,AM/PM,t_in,t_out"),
    "InfluxDB export": text([["reading", *r] for r in long()], "name,time,channel,value"),
    "WinCC": text([[r[1], r[0], r[2]] for r in long()], "VarName,TimeString,VarValue", ";"),
    "a time column each": text(
        [[*a[:2], *b[::2]] for a, b in zip(ROWS, ROWS[::-1], strict=True)], "Time,t_in,Time,t_out"
    ),
    "a named time column each": text(
        [[*a[:2], *b[::2]] for a, b in zip(ROWS, ROWS[::-1], strict=True)],
        "t_in Time,t_in,t_out Time,t_out",
    ),
    "padded": text(delimiter=" , "),
    "trailing delimiter": text([[*row, ""] for row in ROWS]),
    "sep line": "sep=;\n" + text(delimiter=";"),
    "CRLF": text(end="\r\n"),
    "CR": text(end="\r"),
    "no last line end": text().rstrip(),
    "NULs after a power cut": text() + "\0" * 500,
    "gzip": gzip.compress(text().encode()),
    "gzip of UTF-16": gzip.compress(text().encode("utf-16")),
    **{code: text().encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "titles": "Pit 7, north\nDate:,2024-01-31\nTime:,11:00\n\n" + text(),
    "units row": text(rows(number=fahrenheit), "time,t_in,t_out\n,°F,[degF]"),
    "empty rows": text([part for row in ROWS for part in (row, [""], ["", "", ""])]),
    "totals": text([*ROWS, ["Mean", "85.1", "84.9"], ["", "300", "300"], ["Printed 2024-02-01"]]),
    "joined": text(ROWS[:100]) + "\ufeffPit 7\n" + text(ROWS[100:]),
    "joined, reordered": text(ROWS[:99]) + text([r[::-1] for r in ROWS[99:]], "t_out,t_in,time"),
    "TOA5": text([[f'"{r[0]}"', "7", *r[1:]] for r in ROWS], TOA5 + '"","","Avg","Avg"'),
    "long": text(long(), "time,channel,value"),
    "long by channel": text(sorted(long(), key=lambda r: r[1]), "Timestamp,Tag Name,Value"),
    "our export": text(long(extra=lambda v: ["good"]), "time,channel,value,quality"),
    "OPC quality and units": text(
        long(extra=lambda v: ["192", "°C"]), "time,tag,value,quality,unit"
    ),
    "case and spaces": text(header=" Time , T In,T-OUT "),
    "units in names": text(header="time,t_in [°C],t_out (deg C)").encode("cp1252"),
    "kelvin": text(rows(number=lambda v: f"{v + 273.15:.2f}"), "time,t_in [K],t_out [K]"),
    "unnamed time column": text(header=",t_in,t_out"),
    "ISO with Z": dated("%Y-%m-%dT%H:%M:%S.000Z"),
    "ISO with offset": text(
        rows(lambda t: t.astimezone(timezone(timedelta(hours=-5))).isoformat())
    ),
    "zone in the header": text(
        rows(start=START + timedelta(hours=1)), "Time (UTC+01:00),t_in,t_out"
    ),
    "compact": dated("%Y%m%d%H%M%S"),
    "day first": dated("%d.%m.%Y %H:%M"),
    "month first, AM/PM": dated("%m/%d/%Y %I:%M:%S %p"),
    "month's name": dated("%d-%b-%y %H:%M"),
    "two columns": dated("%d/%m/%Y,%H:%M:%S", "Date,Time,t_in,t_out"),
    "Excel serials": text(rows(lambda t: f"{serial(t):.6f}")),
    "Unix seconds": text(rows(lambda t: f"{t.timestamp():.0f}")),
    "Unix milliseconds": text(rows(lambda t: f"{t.timestamp() * 1000:.0f}")),
    "newest first": text(ROWS[::-1]),
    "shuffled": text(random.Random(1).sample(ROWS, len(ROWS))),
    "duplicates": text(ROWS[:200] + ROWS[150:]),
    "xlsx": workbook([["Pit 7"], [], ["time", "t_in", "t_out"], *typed(lambda t: [t])]),
    "xlsx, two columns": workbook(
        [["date", "time", "t_in", "t_out"], *typed(lambda t: [t.date(), t.time()])]
    ),
    "xlsx, serials": workbook(
        [["time", "t_in", "t_out"], *typed(lambda t: [serial(t.replace(tzinfo=UTC))])]
    ),
    "xlsx, text cells": workbook([["time", "t_in", "t_out"], *rows(number=comma)]),
    "xlsx, a sheet for each end": workbook(
        [["time", "t_in"], *(r[:2] for r in ROWS)], [["time", "t_out"], *(r[::2] for r in ROWS)]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form])[0])


@pytest.mark.parametrize("form", ["decimal commas", "xlsx", "our export", "newest first"])
def test_the_command_gives_the_clean_result(tmp_path, form):
    site = write_site(tmp_path / "site.toml", pipes={"p": pipe_table()})
    results = []
    for content in (text(), FORMS[form]):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        results += heatwarden("analyse", site, tmp_path / "log", "--whole", "--json").records()
    assert results[0]["status"] == "ok"
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", "Czas,Wejście,Wyjście"),
        ("cp1251", "Время,Вход,Выход"),
        ("cp1252", "Zeit,Zürich,Genève"),
    ],
)
def test_windows_code_pages(tmp_path, page, names):
    wanted = dict.fromkeys(names.split(",")[1:], UNITS["degC"])
    assert_clean(read(tmp_path, text(header=names + " [°C]").encode(page), wanted=wanted)[0])


@pytest.mark.parametrize(
    ("header", "unit_s", "options"),
    [("time_s", 1, {}), ("Time [min]", 60, {}), ("time", 1, {"time_format": "elapsed"})],
)
def test_elapsed_times(tmp_path, header, unit_s, options):
    body = rows(lambda time: f"{(time - START).total_seconds() / unit_s:g}")
    assert_clean(read(tmp_path, text(body, f"{header},t_in,t_out"), **options)[0], start=EPOCH)


@pytest.mark.parametrize("pattern", ["%d/%m/%y %H:%M", "%y/%m/%d %H:%M"])
def test_midnight_shows_where_a_short_year_stands(tmp_path, pattern):
    start = datetime(2024, 1, 15, 22, tzinfo=UTC)
    assert_clean(
        read(tmp_path, text(rows(lambda time: time.strftime(pattern), start=start)))[0], start
    )


def test_times_of_day_alone_run_through_midnight(tmp_path):
    start = EPOCH + timedelta(hours=22)
    assert_clean(read(tmp_path, text(rows("{:%H:%M}".format, start=start)))[0], start)


@pytest.mark.parametrize("day", [(3, 30, 23), (10, 26, 23), (10, 27, 0)], ids=str)
@pytest.mark.parametrize("form", ["wide", "newest first", "long"])
def test_daylight_saving(tmp_path, day, form):
    start = datetime(2024, *day, 30, tzinfo=UTC)
    body = rows(lambda time: iso(time.astimezone(WARSAW)), start=start)
    content = {
        "wide": text(body),
        "newest first": text(body[::-1]),
        "long": text(sorted(long(body), key=lambda row: row[1]), "time,channel,value"),
    }[form]
    assert_clean(read(tmp_path, content, timezone="Europe/Warsaw")[0], start)


def test_a_repeated_hour_that_was_sorted_is_left_out_and_said(tmp_path):
    start = datetime(2024, 10, 26, 23, tzinfo=UTC)
    body = sorted(rows(lambda time: iso(time.astimezone(WARSAW)), start=start))
    found, summary = read(tmp_path, text(body), timezone="Europe/Warsaw")
    assert_clean(found, start, without=range(60, 180))
    assert "autumn's two hours is meant: 240" in summary


def test_several_files_in_any_order_and_unit(tmp_path):
    hot = rows(number=fahrenheit)
    later = text(hot[120:], "time,t_in (°F),t_out (°F)")
    assert_clean(read(tmp_path, later, text(ROWS[:130], delimiter=";"))[0])


def test_each_end_in_its_own_file_on_its_own_grid(tmp_path):
    inlet = text([row[:2] for row in ROWS], "time,Temp")
    outlet = text([row[::2] for row in rows(start=START + timedelta(seconds=7))], "time,Temp")
    found, _ = read(
        tmp_path, inlet, outlet, columns={"t_in": "log0.csv:temp", "t_out": "log1.csv:Temp"}
    )
    np.testing.assert_array_equal(found["t_out"][0] - found["t_in"][0], 7)
    np.testing.assert_array_equal([found["t_in"][1], found["t_out"][1]], [INLET, OUTLET])


def test_missing_values_are_counted(tmp_path):
    marks = [
        "",
        "NAN",
        "#N/A",
        "Bad",
        "-9999",
        "I/O Timeout",
        "9.9E+37",
        "3276.7",
        "#DIV/0!",
        "8o.1",
    ]
    body = [[row[0], mark, mark] for row, mark in zip(ROWS, marks, strict=False)] + ROWS[10:]
    found, summary = read(tmp_path, text(body))
    assert_clean(found, without=range(10))
    assert "Missing values: 20 (2 blank, 2 'NAN'" in summary
    assert "Garbled numbers, taken as missing: 2 (first:" in summary
    assert "log0.csv, line 11" in summary


def test_quality_beside_a_channel(tmp_path):
    body = [[r[0], r[1], "1", r[2], "Bad" if n < 9 else "Good"] for n, r in enumerate(ROWS)]
    found, summary = read(tmp_path, text(body, "time,t_in,Status,t_out,t_out quality"))
    assert [len(values) for _, values in found.values()] == [300, 291]
    assert "9 of quality 'Bad'" in summary


def test_a_unit_inside_a_mapped_name(tmp_path):
    names = {"t_in": "In °F (S/N: 1)", "t_out": "Out °F (S/N: 2)"}
    content = text(rows(number=fahrenheit), ",".join(["time", *names.values()]))
    found, summary = read(tmp_path, content, columns=names)
    assert_clean(found)
    assert f"t_in {INLET.min() * 1.8 + 32:.4g} to {INLET.max() * 1.8 + 32:.4g} degF" in summary


def test_bad_quality_is_missing(tmp_path):
    body = long(extra=lambda value: ["Good"])
    body[0][-1], body[1][-1] = "Uncertain", "timeout"
    assert_clean(read(tmp_path, text(body, "time,channel,value,quality"))[0], without=[0])


@pytest.mark.parametrize("cut", range(2, 31))
def test_a_last_line_cut_short(tmp_path, cut):
    found, summary = read(tmp_path, text()[:-cut])
    assert_clean(found, without=[-1])
    assert "cut short" in summary


@pytest.mark.parametrize(
    ("cells", "value"),
    [(["14 648,5", "3,5"], 14648.5), (["14,648", "3.5"], 14648), (["1.464,5", "3"], 1464.5)],
)
def test_thousands(tmp_path, cells, value):
    content = text([[str(n), cell] for n, cell in enumerate(cells)], "time_s,dp", ";")
    assert read(tmp_path, content, wanted=None)[0]["dp"][1][0] == value


@pytest.mark.parametrize(
    ("first", "again", "number"),
    [
        (",degF,degF\n{}", ",degF,degF\n{}", fahrenheit),
        (",degF,degF\n{}", ",degC,degC\n{}", str),
        (",degF,degF\n{}", "{}", fahrenheit),
        ("{}\n,degF,degF", "{}", fahrenheit),
        ("{}\n,degF,degF", "{}\n,degC,degC", str),
    ],
)
def test_units_after_a_repeated_header(tmp_path, first, again, number):
    header = "time,t_in,t_out"
    pages = text(rows(number=fahrenheit)[:100], first.format(header))
    pages += text(rows(number=number)[100:], again.format(header))
    assert_clean(read(tmp_path, pages)[0])


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Date,t_in,T_min,t_out", ("t_in", "t_out")),
        ("Date,T_s,other,T_r", ("T_s", "T_r")),
        ("time,t_in,pump_run_time,t_out", ("t_in", "t_out")),
        ("time,t_in,run_time_s,t_out", ("t_in", "t_out")),
    ],
)
def test_a_column_that_is_only_named_like_a_time(tmp_path, header, names):
    body = [[time, a, str(n), b] for n, (time, a, b) in enumerate(ROWS)]
    wanted = dict.fromkeys(names, UNITS["degC"])
    assert_clean(read(tmp_path, text(body, header), wanted=wanted)[0])
