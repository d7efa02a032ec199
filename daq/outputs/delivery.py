"""What all outputs share: a cursor that moves only when the far end has acknowledged."""

import os
from collections.abc import Sequence
from typing import Protocol

from daq.errors import InputError
from daq.journal.store import Journal, Stream
from daq.journal.threaded import ThreadedJournal
from daq.records import Record

Refused = list[tuple[str, str]]  # a payload that will never be accepted, and why


class Output(Protocol):
    name: str
    streams: Sequence[Stream]  # the most urgent first
    batch_size: int

    async def connect(self) -> None:
        """Make sure of the connection, if the protocol has one. Raises HeatwardenError."""

    async def send(self, stream: Stream, rows: Sequence[tuple[int, Record]]) -> Refused:
        """Return once all else is acknowledged. Raises HeatwardenError to be given it again."""

    async def close(self) -> None: ...


def secret(variable: str | None, key: str) -> str | None:
    if variable is None:
        return None
    if not os.environ.get(variable):
        raise InputError(f"{key}: the environment variable that it names is not set. Export it.")
    return os.environ[variable]


def _pending(journal: Journal, output: Output, stream: Stream) -> list[tuple[int, Record]]:
    position = journal.cursor(output.name, stream) or 0
    if stream != "readings":
        return journal.records_after(stream, position, output.batch_size)
    return [(row, r._asdict()) for row, r in journal.readings_after(position, output.batch_size)]


def _confirm(journal: Journal, name: str, stream: Stream, position: int, refused: Refused) -> None:
    with journal.transaction():
        journal.set_aside(name, refused)
        journal.move_cursor(name, stream, position)


async def deliver(journal: ThreadedJournal, output: Output) -> bool:
    """Send one batch of each stream. True if there may be more waiting."""
    await output.connect()
    more = False
    for stream in output.streams:
        if rows := await journal.call(_pending, output, stream):
            refused = await output.send(stream, rows)
            await journal.call(_confirm, output.name, stream, rows[-1][0], refused)
            more |= len(rows) == output.batch_size
    return more
