"""Measure the journal's windows as they fill."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor

from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.pipeline.measurement import Measurement, Window
from daq.pipeline.windows import cut_window, first_reading_ns, next_end_ns
from daq.records import Key, Result
from daq.text import NS_PER_S

_CONSUMER = "windows"
_PATIENCE_NS = 120 * NS_PER_S  # for a slow channel, once others have passed the window's end
_AT_ONCE = 16


def _stream(key: Key) -> str:
    return "/".join(key)


def _is_complete(journal: Journal, measurement: Measurement, end_ns: int) -> bool:
    """Silent devices leave readings too, so every channel passes the end sooner or later."""
    for key in measurement.sources:
        done_ns = journal.cursor(_CONSUMER, _stream(key))
        if done_ns is None or done_ns < end_ns:
            return False
    if all(journal.first_from(name, end_ns) is not None for name in measurement.channels):
        return True
    return first_reading_ns(journal, measurement.channels, end_ns + _PATIENCE_NS) is not None


def _ready_window(journal: Journal, measurement: Measurement) -> Window | None:
    last_end_ns = journal.cursor(_CONSUMER, _stream(measurement.key))
    end_ns = next_end_ns(journal, measurement.timing, last_end_ns)
    if end_ns is None or not _is_complete(journal, measurement, end_ns):
        return None
    return cut_window(measurement, journal, journal, end_ns)


def _commit(journal: Journal, key: Key, end_ns: int, result: Result | None) -> None:
    with journal.transaction():
        if result:
            journal.append_result(result)
        journal.move_cursor(_CONSUMER, _stream(key), end_ns)


class WindowRunner:
    def __init__(
        self,
        journal: ThreadedJournal,
        measurements: Sequence[Measurement],
        make_executor: Callable[[], Executor],
    ) -> None:
        self._journal, self._measurements = journal, measurements
        self._make_executor = make_executor
        self._executor = make_executor()

    async def step(self) -> bool:
        """Measure the next full window of each measurement. True if there was one."""
        worked = False
        for first in range(0, len(self._measurements), _AT_ONCE):
            batch = self._measurements[first : first + _AT_ONCE]
            outcomes = await asyncio.gather(*map(self._advance, batch), return_exceptions=True)
            for outcome in outcomes:
                if isinstance(outcome, BrokenExecutor):
                    self.close()
                    self._executor = self._make_executor()
                if isinstance(outcome, BaseException):
                    raise outcome
                worked |= outcome
        return worked

    async def _advance(self, measurement: Measurement) -> bool:
        window = await self._journal.call(_ready_window, measurement)
        if window is None:
            return False
        result = await asyncio.wrap_future(self._executor.submit(measurement.run, window))
        await self._journal.call(_commit, measurement.key, window.end_ns, result)
        return True

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)
