"""What is wrong, and how badly, at any time."""

import math
from collections.abc import Callable, Iterable

from simulators.scenario import Fault

Level = Callable[[str, float], float]  # one target's fault of a kind, at a time

_USUAL_SIZES = {"wet-insulation": 0.5, "leak": 0.05, "fouled-orifice": 0.05, "hot-patch": 3.0}


def no_fault(kind: str, time_s: float) -> float:
    return 0.0


class Timeline:
    """A fault's times count from `origin_s`."""

    def __init__(self, faults: Iterable[Fault], origin_s: float = 0.0) -> None:
        self.faults, self.origin_s = list(faults), origin_s

    def active(self, kind: str, target: str, time_s: float) -> list[Fault]:
        since_s = time_s - self.origin_s
        return [
            fault
            for fault in self.faults
            if fault.target == target and fault.kind == kind
            # One that is there from the start was also there while the plant warmed up.
            if (fault.at_s or -math.inf) <= since_s
            if fault.until_s is None or since_s < fault.until_s
        ]

    def level(self, target: str, kind: str, time_s: float) -> float:
        total = 0.0
        for fault in self.active(kind, target, time_s) if self.faults else ():
            size = _USUAL_SIZES.get(kind, 1.0) if fault.size is None else fault.size
            age_s = max(time_s - self.origin_s - fault.at_s, 0.0)
            total += size * (min(age_s / fault.ramp_s, 1.0) if fault.ramp_s else 1.0)
        return total
