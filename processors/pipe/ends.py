"""Both ends of a pipe, ready to be fitted."""

import math
from dataclasses import dataclass, replace

from processors.pipe.description import Pipe
from processors.pipe.trace import Trace
from processors.series import Series
from processors.water import Water


@dataclass(frozen=True)
class Ends:
    """Both thermometers of a pipe, and what is around and in it."""

    pipe: Pipe
    inlet: Trace
    outlet: Trace
    ambient: Series
    water: Water

    @property
    def noise_k(self) -> float:
        return math.hypot(self.inlet.noise_k, self.outlet.noise_k)

    def turned_round(self) -> "Ends":
        return replace(self, pipe=self.pipe.turned_round(), inlet=self.outlet, outlet=self.inlet)
