"""`heatwarden export`."""

import csv
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeVar

from daq.cli.paths import open_journal
from daq.records import Result, as_cells
from daq.text import as_cell, iso_time

Item = TypeVar("Item")

_BATCH = 10_000


def each_row(fetch: Callable[[int, int], list[tuple[int, Item]]]) -> Iterator[Item]:
    """In batches, so that a slow reader of the output does not hold the journal's log open."""
    position = 0
    while rows := fetch(position, _BATCH):
        yield from (item for _, item in rows)
        position = rows[-1][0]


def export_site(path: Path, data_dir: Path | None, box: str | None, results: bool) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    with closing(open_journal(path, data_dir, box)) as journal:
        if not results:
            writer.writerow(["time", "channel", "value", "quality"])
            for channel, time_ns, value, quality in each_row(journal.readings_after):
                writer.writerow([iso_time(time_ns), as_cell(channel), value, quality])
            return
        fetch = partial(journal.records_after, "results")
        fields, count = dict.fromkeys(Result("", "", 0, 0, "").record()), 0
        for record in each_row(fetch):
            fields |= dict.fromkeys(record)
            count += 1
        writer.writerow(fields)
        for record in map(as_cells, islice(each_row(fetch), count)):
            writer.writerow([as_cell(record.get(field)) for field in fields])
