"""What the service's parts count as they work."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from daq.journal.store import Stream
from daq.records import GOOD, Reading


@dataclass
class DeviceHealth:
    """`errors` counts readings by quality; `faults` are those of the last poll, by channel."""

    polls: int = 0
    errors: Counter[str] = field(default_factory=Counter)
    faults: dict[str, str] = field(default_factory=dict)
    last_good_ns: int | None = None

    def count(self, readings: Sequence[Reading]) -> None:
        self.polls += 1
        self.faults = {r.channel: r.quality for r in readings if r.quality != GOOD}
        if self.faults:
            self.errors.update(self.faults.values())
        if len(self.faults) < len(readings):
            self.last_good_ns = readings[-1].time_ns


@dataclass
class OutputHealth:
    streams: Sequence[Stream]
    acknowledged_ns: int | None = None
    error: str | None = None
    turned_away: bool = False
    batch_share: float = 1.0  # shrinks after a failure, in case the size was the cause
