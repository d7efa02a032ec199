"""The one shape of every kind of measurement."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from daq.records import Key, Result
from daq.text import NS_PER_S
from processors.outcome import NoAnswerError, Outcome
from processors.series import Series

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Window:
    """Good readings, timed in seconds from the start, and the results of other measurements."""

    start_ns: int
    end_ns: int
    series: Mapping[str, Series] = field(default_factory=dict)
    results: Mapping[Key, Sequence[Result]] = field(default_factory=dict)
    whole: bool = False
    clock_stepped: bool = False
    previous: Result | None = None

    @property
    def duration_s(self) -> float | None:
        return None if self.whole else (self.end_ns - self.start_ns) / NS_PER_S


@dataclass(frozen=True)
class Timing:
    """Windows end on multiples of the step, wherever the `pacing` channels have readings."""

    pacing: tuple[str, ...]
    window_ns: int
    step_ns: int

    def ends_holding(self, time_ns: int) -> range:
        """The ends of the windows that hold this instant."""
        first_ns = (time_ns // self.step_ns + 1) * self.step_ns
        return range(first_ns, time_ns + self.window_ns + 1, self.step_ns)

    @property
    def stride_ns(self) -> int:
        """The least multiple of the step at which windows share no readings."""
        return -(-self.window_ns // self.step_ns) * self.step_ns


@dataclass(frozen=True, kw_only=True)
class Measurement(ABC):
    """It is sent to worker processes, so it holds settings only.

    `channels` are cut into its window. Of each of its `sources` it gets the result that ends
    with the window, after earlier ones that do not overlap each other, back to `history_ns`.
    If it `accumulates`, it gets its own last answer too, and its window begins where that ended.
    """

    key: Key
    timing: Timing
    channels: tuple[str, ...] = ()
    sources: tuple[Key, ...] = ()
    history_ns: int = 0
    accumulates: bool = False

    @abstractmethod
    def measure(self, window: Window) -> Outcome | None:
        """None if there is nothing to report; raises NoAnswerError to report why not."""

    def start_ns(self, window: Window) -> int:
        return window.start_ns

    def run(self, window: Window) -> Result | None:
        """Never raises: one bad window must not hold up those behind it."""
        result = self._result(window)
        if result and window.clock_stepped:
            return replace(result, flags=(*result.flags, "clock-step"))
        return result

    def _result(self, window: Window) -> Result | None:
        span = (self.start_ns(window), window.end_ns)
        try:
            outcome = self.measure(window)
            if outcome is None:
                return None
            if not all(math.isfinite(n.value + n.u95) for n in outcome.numbers.values()):
                raise ArithmeticError("a number is not finite")
            return Result.measured(self.key, *span, outcome)
        except NoAnswerError as refusal:
            return Result(*self.key, *span, refusal.status, refusal.reason)
        except Exception as error:
            log.debug("%s %s failed", *self.key, exc_info=True)
            reason = f"The calculation failed ({error!r}). Please report it, with these readings."
            return Result(*self.key, *span, "failed", reason)
