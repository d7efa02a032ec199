"""What a processor returns: numbers with their intervals, or the reason that there are none."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from processors.series import Series
from processors.uncertainty import Estimate


class NoAnswerError(Exception):
    """The data cannot support a number. `status` is one word; `reason` says what to do."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(status, reason)
        self.status = status
        self.reason = reason

    def __str__(self) -> str:
        return self.reason


@dataclass(frozen=True)
class Outcome:
    """One measurement. `itemised` names the numbers whose whole budget is worth reporting."""

    numbers: Mapping[str, Estimate]
    flags: tuple[str, ...] = ()
    labels: Mapping[str, str | list[str]] = field(default_factory=dict)
    itemised: tuple[str, ...] = ()
    remark: str = ""
    curves: Mapping[str, Series] = field(default_factory=dict)  # the evidence, for charts

    def flagged(self, **conditions: bool) -> "Outcome":
        return replace(self, flags=(*self.flags, *flags_for(**conditions)))


def flags_for(**conditions: bool) -> tuple[str, ...]:
    """The names of the conditions that hold.

    >>> flags_for(poor_fit=True, gaps=False)
    ('poor-fit',)
    """
    return tuple(name.replace("_", "-") for name, holds in conditions.items() if holds)
