"""One connection to the journal. Use it from one thread at a time."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from daq.errors import HeatwardenError, InputError
from daq.journal import schema
from daq.records import GOOD, Key, Reading, Record, Result
from processors.series import Floats

Stream = Literal["readings", "results", "alerts"]

_BUSY_TIMEOUT_S = 30.0


class Journal:
    def __init__(self, data_dir: Path, site_name: str, create: bool = False) -> None:
        self.path = data_dir / schema.FILE_NAME
        if not create and not self.path.is_file():
            raise InputError(f"{self.path} does not exist. Give the --data-dir that `run` used.")
        self._channel_ids: dict[str, int] = {}
        try:
            self._db = sqlite3.connect(
                self.path, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare(site_name, create)
            except BaseException:
                self._db.close()
                raise
        except sqlite3.Error as error:
            raise HeatwardenError(
                f"{self.path} cannot be opened: {error}. Check the disk and the folder's "
                "permissions. If the file is damaged, move it aside to start a new journal."
            ) from None

    def _prepare(self, site_name: str, create: bool) -> None:
        self._db.execute("PRAGMA synchronous = FULL")
        if create and schema.is_blank(self._db):
            self._db.execute("PRAGMA journal_mode = WAL")
            with self.transaction():
                schema.create(self._db, site_name)
        schema.verify(self._db, self.path, site_name)
        self.identity: str = self._one("SELECT value FROM meta WHERE key = 'id'")

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._db.execute("COMMIT")
        except BaseException:
            self._channel_ids.clear()
            if self._db.in_transaction:
                self._db.execute("ROLLBACK")
            raise

    def _one(self, query: str, *arguments: object) -> Any:
        row = self._db.execute(query, arguments).fetchone()
        return row[0] if row else None

    def _channel_id(self, name: str) -> int | None:
        if name not in self._channel_ids:
            self._channel_ids = dict(self._db.execute("SELECT name, id FROM channels"))
        return self._channel_ids.get(name)

    def append_readings(self, readings: Sequence[Reading]) -> None:
        with self.transaction():
            for name in dict.fromkeys(reading.channel for reading in readings):
                if self._channel_id(name) is None:
                    added = self._db.execute("INSERT INTO channels (name) VALUES (?)", (name,))
                    self._channel_ids[name] = added.lastrowid or 0
            ids = self._channel_ids
            self._db.executemany(
                "INSERT INTO readings (channel, time_ns, value, fault) VALUES (?, ?, ?, ?)",
                [
                    (ids[channel], time_ns, value, None if quality == GOOD else quality)
                    for channel, time_ns, value, quality in readings
                ],
            )

    def readings_after(self, position: int, limit: int) -> list[tuple[int, Reading]]:
        rows = self._db.execute(
            """SELECT readings.id, name, time_ns, value, coalesce(fault, ?) FROM readings
               CROSS JOIN channels ON channels.id = channel
               WHERE readings.id > ? ORDER BY readings.id LIMIT ?""",
            (GOOD, position, limit),
        )
        return [(row[0], Reading(*row[1:])) for row in rows]

    def between(self, channel: str, start_ns: int, end_ns: int) -> tuple[NDArray[np.int64], Floats]:
        """The good readings with start <= time < end, oldest first."""
        rows = self._db.execute(
            """SELECT time_ns, value FROM readings WHERE channel = ? AND time_ns >= ?
               AND time_ns < ? AND fault IS NULL ORDER BY time_ns""",
            (self._channel_id(channel), start_ns, end_ns),
        )
        table = np.fromiter(rows, dtype=[("time_ns", np.int64), ("value", np.float64)])
        return table["time_ns"], table["value"]

    def first_from(self, channel: str, time_ns: int) -> int | None:
        """The time of the first reading, good or not, at or after this time."""
        query = "SELECT min(time_ns) FROM readings WHERE channel = ? AND time_ns >= ?"
        found: int | None = self._one(query, self._channel_id(channel), time_ns)
        return found

    def append_result(self, result: Result) -> None:
        self._db.execute(
            "INSERT INTO results (kind, name, end_ns, record) VALUES (?, ?, ?, ?)",
            (*result.key, result.end_ns, json.dumps(result.record(), allow_nan=False)),
        )

    def history(self, key: Key, since_ns: int, end_ns: int, stride_ns: int) -> list[Result]:
        """The result that ends at `end_ns`, after earlier ones on multiples of the stride."""
        rows = self._db.execute(
            """SELECT record FROM results WHERE kind = ? AND name = ? AND end_ns BETWEEN ? AND ?
               AND (end_ns = ? OR end_ns % ? = 0) ORDER BY end_ns, id""",
            (*key, since_ns, end_ns, end_ns, stride_ns),
        )
        return [Result.from_record(json.loads(record)) for (record,) in rows]

    def records_after(
        self, stream: Literal["results", "alerts"], position: int, limit: int
    ) -> list[tuple[int, Record]]:
        query = f"SELECT id, record FROM {stream} WHERE id > ? ORDER BY id LIMIT ?"
        return [(row, json.loads(text)) for row, text in self._db.execute(query, (position, limit))]

    def append_alert(self, record: Record) -> None:
        self._db.execute(
            "INSERT INTO alerts (name, record) VALUES (?, ?)", (record["name"], json.dumps(record))
        )

    def alert_states(self) -> dict[str, Record]:
        rows = self._db.execute("SELECT name, state FROM alert_states")
        return {name: json.loads(state) for name, state in rows}

    def save_alert_state(self, name: str, state: Record) -> None:
        self._db.execute("REPLACE INTO alert_states VALUES (?, ?)", (name, json.dumps(state)))

    def set_aside(self, consumer: str, refused: Iterable[tuple[str, str]]) -> None:
        """Keep what a server will never accept, each with the server's reason."""
        self._db.executemany(
            "INSERT INTO refused (consumer, payload, reason) VALUES (?, ?, ?)",
            [(consumer, payload, reason) for payload, reason in refused],
        )

    def cursor(self, consumer: str, stream: str) -> int | None:
        query = "SELECT position FROM cursors WHERE consumer = ? AND stream = ?"
        position: int | None = self._one(query, consumer, stream)
        return position

    def move_cursor(self, consumer: str, stream: str, position: int) -> None:
        self._db.execute("REPLACE INTO cursors VALUES (?, ?, ?)", (consumer, stream, position))
