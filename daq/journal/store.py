"""One connection to the journal. Use it from one thread at a time."""

import json
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from daq.errors import HeatwardenError, InputError
from daq.journal import schema
from daq.records import GOOD, ClockStep, Key, Reading, Record, Result
from daq.text import parse_iso_time
from processors.series import Floats

Stream = Literal["readings", "results", "alerts"]

DROPPED = "dropped"  # the note of undelivered data that had to go
WINDOWS = "windows"  # the consumer that measures
_BUSY_TIMEOUT_S = 30.0
# sqlite3 gives up the interpreter's lock for every row. Threads that fetch side by side spend
# most of their time handing it to each other, so they take turns.
_FETCHING = threading.Lock()
_LAST_ID = 2**63 - 1


class DamagedJournalError(HeatwardenError):
    pass


class _GarbledRowError(sqlite3.DatabaseError):
    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or "decode to UTF-8" in str(
        error
    )


def decode(text: str, table: str = "") -> Record:
    """SQLite does not notice a flipped bit in a value, so a row that makes no sense is damage."""
    try:
        record = dict(json.loads(text))
        if table == "results":
            Result.from_record(record)
        elif table == "alerts":
            parse_iso_time(record["time"])
            itemgetter("name", "state", "severity", "message")(record)
    except (ValueError, KeyError, TypeError):
        raise _GarbledRowError("a stored record is garbled") from None
    return record


class Journal:
    def __init__(self, data_dir: Path, site_name: str, create: bool = False) -> None:
        self.path = data_dir / schema.FILE_NAME
        if not create and not self.path.is_file():
            raise InputError(f"{self.path} does not exist. Give the --data-dir that `run` used.")
        self._channel_ids: dict[str, int] = {}
        try:
            self.db = sqlite3.connect(
                self.path, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare(site_name, create)
            except BaseException:
                self.db.close()
                raise
        except sqlite3.Error as error:
            if is_damage(error):
                raise DamagedJournalError(
                    f"{self.path} is damaged. `heatwarden run` sets it aside and saves what it can."
                ) from None
            raise HeatwardenError(
                f"{self.path} cannot be opened: {error}. Check the disk and the permissions."
            ) from None

    def _prepare(self, site_name: str, create: bool) -> None:
        self.db.execute("PRAGMA synchronous = FULL")
        self.db.execute("PRAGMA journal_size_limit = 8000000")
        if create and schema.is_blank(self.db):
            self.db.execute("PRAGMA journal_mode = WAL")
            with self.transaction():
                schema.create(self.db, site_name)
        schema.verify(self.db, self.path, site_name)
        self._inode = self.path.stat().st_ino
        self.identity: str = self.one("SELECT value FROM meta WHERE key = 'id'")

    @property
    def has_vanished(self) -> bool:
        """Whether the open file was deleted or replaced, so that what is written will be lost."""
        return not self.path.exists() or self.path.stat().st_ino != self._inode

    def close(self) -> None:
        self.db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self.db.execute("COMMIT")
        except BaseException:
            self._channel_ids.clear()
            if self.db.in_transaction:
                self.db.execute("ROLLBACK")
            raise

    def one(self, query: str, *arguments: object) -> Any:
        row = self.db.execute(query, arguments).fetchone()
        return row[0] if row else None

    def _channel_id(self, name: str) -> int | None:
        if name not in self._channel_ids:
            self._channel_ids = dict(self.db.execute("SELECT name, id FROM channels"))
        return self._channel_ids.get(name)

    def append_readings(self, readings: Sequence[Reading], step: ClockStep | None = None) -> None:
        """`step` is a step of the clock that came just before these readings."""
        with self.transaction():
            if step:
                self.db.execute(
                    "INSERT INTO clock_steps (after_reading, from_ns, to_ns) VALUES (?, ?, ?)",
                    (self.last_id("readings"), *step),
                )
            for name in dict.fromkeys(reading.channel for reading in readings):
                if self._channel_id(name) is None:
                    added = self.db.execute("INSERT INTO channels (name) VALUES (?)", (name,))
                    self._channel_ids[name] = added.lastrowid or 0
            ids = self._channel_ids
            self.db.executemany(
                "INSERT INTO readings (channel, time_ns, value, fault) VALUES (?, ?, ?, ?)",
                [
                    (ids[channel], time_ns, value, None if quality == GOOD else quality)
                    for channel, time_ns, value, quality in readings
                ],
            )

    def readings_after(self, position: int, limit: int) -> list[tuple[int, Reading]]:
        rows = self.db.execute(
            """SELECT readings.id, name, time_ns, value, coalesce(fault, ?) FROM readings
               CROSS JOIN channels ON channels.id = channel
               WHERE readings.id > ? ORDER BY readings.id LIMIT ?""",
            (GOOD, position, limit),
        )
        with _FETCHING:
            return [(row[0], Reading(*row[1:])) for row in rows]

    def spans_after(self, position: int, limit: int) -> tuple[int, dict[str, tuple[int, int]]]:
        """The last id of up to `limit` readings, and each channel's first and last time in them."""
        first = self.one("SELECT min(id) FROM readings WHERE id > ?", position)
        if first is None:
            return position, {}
        until = min(first + limit - 1, self.one("SELECT max(id) FROM readings"))
        rows = self.db.execute(
            """SELECT name, first_ns, last_ns FROM (
                   SELECT channel, min(time_ns) AS first_ns, max(time_ns) AS last_ns
                   FROM readings NOT INDEXED WHERE id BETWEEN ? AND ? GROUP BY channel
               ) JOIN channels ON channels.id = channel""",
            (first, until),
        )
        return until, {name: (first_ns, last_ns) for name, first_ns, last_ns in rows}

    def good_times(
        self, channel: str, after: int, until: int, from_ns: int, before_ns: int
    ) -> list[int]:
        """Of the channel's good readings between two ids and between two times."""
        query = """SELECT time_ns FROM readings WHERE channel = ? AND time_ns >= ? AND time_ns < ?
                   AND +id > ? AND +id <= ? AND fault IS NULL"""
        rows = self.db.execute(query, (self._channel_id(channel), from_ns, before_ns, after, until))
        return [time_ns for (time_ns,) in rows]

    def steps_after(self, position: int) -> list[tuple[int, ClockStep]]:
        """Those that came right after this reading, or later; each with the reading before it."""
        query = """SELECT after_reading, from_ns, to_ns FROM clock_steps WHERE after_reading >= ?
                   ORDER BY id"""
        return [(row, ClockStep(*step)) for row, *step in self.db.execute(query, (position,))]

    def between(self, channel: str, start_ns: int, end_ns: int) -> tuple[NDArray[np.int64], Floats]:
        """The good readings with start <= time < end, oldest first.

        Where the clock was set back and passed a time twice, those of the second pass.
        """
        last_stale_id, stale_from_ns = self._first_pass(start_ns, end_ns)
        rows = self.db.execute(
            """SELECT time_ns, value FROM readings WHERE channel = ? AND time_ns >= ?
               AND time_ns < ? AND fault IS NULL AND NOT (id <= ? AND time_ns >= ?)
               ORDER BY time_ns""",
            (self._channel_id(channel), start_ns, end_ns, last_stale_id, stale_from_ns),
        )
        table = np.fromiter(rows, dtype=[("time_ns", np.int64), ("value", np.float64)])
        return table["time_ns"], table["value"]

    def _first_pass(self, start_ns: int, end_ns: int) -> tuple[int, int]:
        steps = self.db.execute(
            """SELECT after_reading, to_ns, coalesce((SELECT from_ns FROM clock_steps AS next
                   WHERE next.id > step.id ORDER BY next.id LIMIT 1), ?) FROM clock_steps AS step
               WHERE to_ns < from_ns AND to_ns < ? AND from_ns > ? ORDER BY id DESC""",
            (_LAST_ID, end_ns, start_ns),
        )
        # A clock that was put right again before it got here has replaced nothing.
        return next(((row, to_ns) for row, to_ns, until_ns in steps if until_ns > start_ns), (0, 0))

    def clock_stepped(self, start_ns: int, end_ns: int) -> bool:
        query = """SELECT 1 FROM clock_steps WHERE to_ns BETWEEN ? AND ?
                   OR (from_ns < to_ns AND from_ns BETWEEN ? AND ?)"""
        return bool(self.one(query, start_ns, end_ns, start_ns, end_ns))

    def last_id(self, stream: Stream) -> int:
        return int(self.one("SELECT seq FROM sqlite_sequence WHERE name = ?", stream) or 0)

    def first_from(self, channel: str, time_ns: int) -> int | None:
        """The time of the first reading, good or not, at or after this time."""
        query = "SELECT min(time_ns) FROM readings WHERE channel = ? AND time_ns >= ?"
        found: int | None = self.one(query, self._channel_id(channel), time_ns)
        return found

    def append_result(self, result: Result) -> bool:
        """False if the journal already has just this result, as after a refit to no effect."""
        record, where = json.dumps(result.record(), allow_nan=False), "kind = ? AND name = ?"
        query = f"SELECT record FROM results WHERE {where} AND end_ns = ? ORDER BY id DESC"
        if self.one(query, *result.key, result.end_ns) == record:
            return False
        query = f"SELECT 1 FROM results WHERE {where} AND end_ns > ? AND end_ns <= ?"
        superseded = bool(self.one(query, *result.key, result.end_ns, time.time_ns()))
        self.db.execute(
            "INSERT INTO results (kind, name, end_ns, record, superseded) VALUES (?, ?, ?, ?, ?)",
            (*result.key, result.end_ns, record, superseded),
        )
        return True

    def superseded(self, first_id: int, last_id: int) -> set[int]:
        """Of these results, the refits that came after a later window's result."""
        query = "SELECT id FROM results WHERE id BETWEEN ? AND ? AND superseded"
        return {row for (row,) in self.db.execute(query, (first_id, last_id))}

    def history(self, key: Key, since_ns: int, end_ns: int, stride_ns: int) -> list[Result]:
        """The result that ends at `end_ns`, after earlier ones on multiples of the stride.

        Of a window that was refitted, the last fit.
        """
        rows = self.db.execute(
            """SELECT end_ns, record FROM results WHERE kind = ? AND name = ?
               AND end_ns BETWEEN ? AND ? AND (end_ns = ? OR end_ns % ? = 0) ORDER BY end_ns, id""",
            (*key, since_ns, end_ns, end_ns, stride_ns),
        )
        return [Result.from_record(decode(record, "results")) for record in dict(rows).values()]

    def last_answer(self, key: Key, before_ns: int, since_ns: int = -_LAST_ID) -> Result | None:
        """The last result with numbers that ends before this time."""
        query = """SELECT record FROM results WHERE kind = ? AND name = ? AND end_ns < ?
                   AND end_ns >= ? AND json_extract(record, '$.status') = 'ok'
                   ORDER BY end_ns DESC, id DESC LIMIT 1"""
        record = self.one(query, *key, before_ns, since_ns)
        return Result.from_record(decode(record, "results")) if record else None

    def records_after(
        self, stream: Literal["results", "alerts"], position: int, limit: int
    ) -> list[tuple[int, Record]]:
        query = f"SELECT id, record FROM {stream} WHERE id > ? ORDER BY id LIMIT ?"
        return [
            (row, decode(text, stream)) for row, text in self.db.execute(query, (position, limit))
        ]

    def append_alert(self, record: Record) -> None:
        self.db.execute(
            "INSERT INTO alerts (name, record) VALUES (?, ?)", (record["name"], json.dumps(record))
        )

    def latest_alerts(self) -> list[tuple[int, Record]]:
        """Each alert's last change, oldest first."""
        rows = self.db.execute("SELECT max(id), record FROM alerts GROUP BY name ORDER BY 1")
        return [(row, decode(record, "alerts")) for row, record in rows]

    def note(self, key: str) -> Record:
        """A small record that the service keeps about itself; empty if there is none."""
        return decode(self.one("SELECT value FROM meta WHERE key = ?", key) or "{}")

    def save_note(self, key: str, note: Record) -> None:
        self.db.execute("REPLACE INTO meta VALUES (?, ?)", (key, json.dumps(note)))

    def alert_states(self) -> dict[str, Record]:
        rows = self.db.execute("SELECT name, state FROM alert_states")
        return {name: decode(state) for name, state in rows}

    def save_alert_state(self, name: str, state: Record) -> None:
        self.db.execute("REPLACE INTO alert_states VALUES (?, ?)", (name, json.dumps(state)))

    def set_aside(self, consumer: str, refused: Iterable[tuple[str, str]]) -> None:
        """Keep what a server will never accept, each with the server's reason."""
        self.db.executemany(
            "INSERT INTO refused (consumer, time_ns, payload, reason) VALUES (?, ?, ?, ?)",
            [(consumer, time.time_ns(), payload, reason) for payload, reason in refused],
        )

    def cursor(self, consumer: str, stream: str) -> int | None:
        query = "SELECT position FROM cursors WHERE consumer = ? AND stream = ?"
        position: int | None = self.one(query, consumer, stream)
        return position

    def open_cursors(self, consumer: str, streams: Iterable[str]) -> None:
        rows = [(consumer, stream) for stream in streams]
        self.db.executemany("INSERT OR IGNORE INTO cursors VALUES (?, ?, 0)", rows)

    def count_dropped(self, table: str, count: int) -> None:
        note = self.note(DROPPED)
        self.save_note(
            DROPPED, note | {table: note.get(table, 0) + count, "time_ns": time.time_ns()}
        )

    def move_cursor(self, consumer: str, stream: str, position: int) -> None:
        self.db.execute("REPLACE INTO cursors VALUES (?, ?, ?)", (consumer, stream, position))
