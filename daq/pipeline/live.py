"""Measure the journal's windows as they fill."""

import asyncio
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor
from dataclasses import replace
from functools import cache, partial

from daq.journal import refits
from daq.journal.store import Journal
from daq.journal.threaded import ThreadedJournal
from daq.pipeline.measurement import Measurement, Window
from daq.pipeline.windows import cut_window, first_reading_ns, next_end_ns
from daq.pipeline.workers import stop_now
from daq.records import Key, Result
from daq.text import NS_PER_S

WINDOWS = "windows"
_SCANNED = 20_000
_SETTLING_NS = NS_PER_S  # readings take this long to reach the journal
_PATIENCE_NS = 120 * NS_PER_S  # for a slow channel, once others have passed the window's end
_AT_ONCE = 16
_LONGEST_FIT_S = 300.0


def _stream(key: Key) -> str:
    return "/".join(key)


def _done_ns(journal: Journal, key: Key) -> int | None:
    return journal.cursor(WINDOWS, _stream(key))


def _is_complete(journal: Journal, measurement: Measurement, end_ns: int) -> bool:
    """Silent devices leave readings too, so every channel passes the end sooner or later."""
    for key in measurement.sources:
        done_ns = _done_ns(journal, key)
        if done_ns is None or done_ns < end_ns:
            return False
    if all(journal.first_from(name, end_ns) is not None for name in measurement.channels):
        return True
    return first_reading_ns(journal, measurement.channels, end_ns + _PATIENCE_NS) is not None


def _ready_window(journal: Journal, measurement: Measurement) -> Window | None:
    """The next new window if it is full, or else the oldest that needs a refit."""
    last_end_ns = _done_ns(journal, measurement.key)
    end_ns = next_end_ns(journal, measurement.timing, last_end_ns)
    if end_ns is None or not _is_complete(journal, measurement, end_ns):
        # After the clock is set back, a window is still filling until the clock passes its end.
        until_ns = time.time_ns() - _SETTLING_NS
        if any(refits.oldest(journal, key, until_ns) is not None for key in measurement.sources):
            return None
        end_ns = refits.oldest(journal, measurement.key, until_ns)
    if end_ns is None:
        return None
    window = cut_window(measurement, journal, journal, end_ns)
    stepped = bool(measurement.channels) and journal.clock_stepped(window.start_ns, end_ns)
    return replace(window, clock_stepped=stepped)


def _mark_late(journal: Journal, readers: Mapping[str, Sequence[Measurement]]) -> bool:
    """Note the finished windows that new readings fall into. True if more readings wait."""
    rows = journal.readings_after(journal.cursor(WINDOWS, "readings") or 0, _SCANNED)
    if not rows:
        return False
    done_ns = cache(partial(_done_ns, journal))
    late: dict[Key, set[range]] = {}
    for _, reading in rows:
        for measurement in readers.get(reading.channel, ()):
            last_ns = done_ns(measurement.key)
            if last_ns is not None and reading.time_ns < last_ns and reading.value is not None:
                ends = measurement.timing.ends_holding(reading.time_ns)
                done = range(ends.start, min(ends.stop, last_ns + 1), ends.step)
                late.setdefault(measurement.key, set()).add(done)
    with journal.transaction():
        for key, ranges in late.items():
            refits.add(journal, key, set().union(*ranges))
        journal.move_cursor(WINDOWS, "readings", rows[-1][0])
    return len(rows) == _SCANNED


def _commit(
    journal: Journal,
    measurement: Measurement,
    end_ns: int,
    result: Result | None,
    followers: Sequence[Measurement],
) -> None:
    key = measurement.key
    with journal.transaction():
        last_ns = _done_ns(journal, key)
        if result and journal.append_result(result):
            for follower in followers:
                refits.add(journal, follower.key, _ends_built_on(journal, follower, end_ns))
            if measurement.accumulates and last_ns is not None and end_ns < last_ns:
                next_ns = next_end_ns(journal, measurement.timing, end_ns)
                refits.add(journal, key, [min(next_ns or last_ns, last_ns)])
        refits.remove(journal, key, end_ns)
        if last_ns is None or end_ns > last_ns:
            journal.move_cursor(WINDOWS, _stream(key), end_ns)


def _ends_built_on(journal: Journal, follower: Measurement, end_ns: int) -> range:
    """The follower's finished windows that used a source's result with this end."""
    last_ns, timing = _done_ns(journal, follower.key), follower.timing
    if last_ns is None or end_ns % timing.step_ns:
        return range(0)
    reach_ns = 0 if end_ns % timing.stride_ns else follower.history_ns
    return range(end_ns, min(end_ns + reach_ns, last_ns) + 1, timing.step_ns)


def skip_to(journal: Journal, measurements: Sequence[Measurement], time_ns: int) -> None:
    """Count all before the last window that has ended by this time as measured."""
    with journal.transaction():
        journal.move_cursor(WINDOWS, "readings", journal.last_id("readings"))
        for measurement in measurements:
            step_ns = measurement.timing.step_ns
            journal.move_cursor(
                WINDOWS, _stream(measurement.key), (time_ns // step_ns - 1) * step_ns
            )


def needed_from_ns(journal: Journal, measurements: Sequence[Measurement]) -> int:
    """Readings from this time on are yet to be measured."""
    needed_ns = time.time_ns()
    for measurement in measurements:
        timing = measurement.timing
        ends_ns = (
            next_end_ns(journal, timing, _done_ns(journal, measurement.key)),
            refits.oldest(journal, measurement.key, needed_ns),
        )
        needed_ns = min(
            [needed_ns, *(end - timing.window_ns for end in ends_ns if end is not None)]
        )
    return needed_ns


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
        self._readers: dict[str, list[Measurement]] = {}
        self._followers: dict[Key, list[Measurement]] = {m.key: [] for m in measurements}
        for measurement in measurements:
            for channel in measurement.channels:
                self._readers.setdefault(channel, []).append(measurement)
            for key in measurement.sources:
                self._followers[key].append(measurement)

    async def step(self) -> bool:
        """Measure the next full window of each measurement. True if there was one."""
        # A backlog is looked through first, so that none of it is later taken for late.
        if await self._journal.call(_mark_late, self._readers):
            return True
        worked = False
        for first in range(0, len(self._measurements), _AT_ONCE):
            batch = self._measurements[first : first + _AT_ONCE]
            outcomes = await asyncio.gather(*map(self._advance, batch), return_exceptions=True)
            for outcome in outcomes:
                if isinstance(outcome, BrokenExecutor | TimeoutError):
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
        async with asyncio.timeout(_LONGEST_FIT_S):
            result = await asyncio.wrap_future(self._executor.submit(measurement.run, window))
        await self._journal.call(
            _commit, measurement, window.end_ns, result, self._followers[measurement.key]
        )
        return True

    def close(self) -> None:
        stop_now(self._executor)
