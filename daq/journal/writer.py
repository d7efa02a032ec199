"""Collectors' readings on their way to disk."""

import logging
import sqlite3
from collections.abc import Iterable

from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.records import Reading

log = logging.getLogger(__name__)

_MOST_WAITING = 500_000


class ReadingWriter:
    """Gathers readings so that many share one commit, and holds them while the disk fails."""

    def __init__(self, journal: ThreadedJournal) -> None:
        self._journal = journal
        self.waiting: list[Reading] = []
        self.written = 0

    def add(self, readings: Iterable[Reading]) -> None:
        self.waiting.extend(readings)

    async def flush(self) -> bool:
        """Commit what waits. Returns False: there is never a reason to call again at once."""
        batch, self.waiting = self.waiting, []
        if not batch:
            return False
        try:
            await self._journal.call(Journal.append_readings, batch)
        except sqlite3.Error:
            self.waiting[:0] = batch
            if (excess := len(self.waiting) - _MOST_WAITING) > 0:
                del self.waiting[:excess]
                log.error("The journal cannot be written, and %d readings are lost.", excess)
            raise
        self.written += len(batch)
        return False
