"""95 % intervals, kept apart by source and carried through formulas (GUM, JCGM 100:2008)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

Z95 = 1.96
RANDOM_SOURCES = ("noise", "model")  # the others err alike in every window
_PROBE = 0.01  # share of an interval by which an input is moved to find its effect


@dataclass(frozen=True)
class Estimate:
    """A value, and the 95 % half-width that each independent source of error gives it.

    >>> flow = Estimate(10.0, {"noise": 0.3, "geometry": 0.4})
    >>> flow.u95, flow.largest_term
    (0.5, 'geometry')
    """

    value: float
    budget: Mapping[str, float] = field(default_factory=dict)

    @property
    def u95(self) -> float:
        return math.hypot(*self.budget.values())

    @property
    def largest_term(self) -> str:
        return max(self.budget, key=lambda source: self.budget[source], default="nothing")

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, {s: abs(factor) * u for s, u in self.budget.items()})

    def widened_to_hold(self, better: "Estimate", source: str) -> "Estimate":
        """Own up to a known bias, which adds to an interval and not in squares (GUM F.2.4.5).

        >>> Estimate(8.0, {"noise": 1.0}).widened_to_hold(Estimate(10.0, {"noise": 1.0}), "x").u95
        3.0
        """
        lacking = (abs(self.value - better.value) + better.u95) ** 2 - self.u95**2
        return Estimate(self.value, {**self.budget, source: math.sqrt(max(lacking, 0.0))})


def propagate(
    formula: Callable[[Mapping[str, float]], Mapping[str, float]], inputs: Mapping[str, Estimate]
) -> dict[str, Estimate]:
    """Carry independent inputs' budgets through `formula`, to first order.

    u(y)^2 = sum (dy/dx_i)^2 u(x_i)^2, summed apart for each source (GUM 5.1.2).

    >>> sides = {"a": Estimate(2.0, {"tape": 0.03}), "b": Estimate(1.0, {"tape": 0.02})}
    >>> round(propagate(lambda x: {"area": x["a"] * x["b"]}, sides)["area"].u95, 6)
    0.05
    """
    values = {name: estimate.value for name, estimate in inputs.items()}
    centre = formula(values)
    budgets: dict[str, dict[str, float]] = {name: {} for name in centre}
    for name, estimate in inputs.items():
        nudge = _PROBE * estimate.u95
        if nudge == 0:
            continue
        moved = formula({**values, name: estimate.value + nudge})
        for output, budget in budgets.items():
            if moved[output] == centre[output]:
                continue
            sensitivity = (moved[output] - centre[output]) / nudge
            for source, term in estimate.budget.items():
                if sensitivity * term != 0:
                    budget[source] = math.hypot(budget.get(source, 0.0), sensitivity * term)
    return {name: Estimate(float(value), budgets[name]) for name, value in centre.items()}
