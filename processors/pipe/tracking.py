"""Follow a delay that changes too much for a fit to find from its mean, as at a flow step."""

import numpy as np

from processors.pipe.trace import Trace
from processors.series import Floats, Series

_BLOCKS = 60
_DELAYS = 240
_RANGE = 2.2  # the factor, either way, around the rough delay
_MOST_READINGS = 3000
_JUMP_COST = 2.0  # in blocks' worth of the wave, for a change of the delay by a factor of e


def track_delay(inlet: Trace, outlet: Trace, rough_s: float, time_s: Floats) -> Floats:
    """The wave's delay at each time: the cheapest path through each block's mismatches."""
    stride = -(-len(time_s) // _MOST_READINGS)
    blocks = np.array_split(time_s[::stride], min(_BLOCKS, len(time_s[::stride]) // 3))
    log_delay = np.linspace(-np.log(_RANGE), np.log(_RANGE), _DELAYS)
    delay_s = rough_s * np.exp(log_delay)
    drop_k = np.median(inlet.at(time_s - rough_s) - outlet.at(time_s))
    jump = _JUMP_COST * outlet.wave_k * np.abs(np.subtract.outer(log_delay, log_delay))
    total, came_from = np.zeros(_DELAYS), []
    for block_s in blocks:
        difference_k = inlet.at(block_s - delay_s[:, None]) - outlet.at(block_s)
        level_k = difference_k.mean(axis=1)
        # The drop changes with the flow too, so the shape counts for more than the level.
        mismatch = 3 * difference_k.std(axis=1) + np.abs(level_k - drop_k) / 2
        reaching = total + jump
        came_from.append(reaching.argmin(axis=1))
        total = reaching.min(axis=1) + mismatch
    path = [int(total.argmin())]
    for previous in came_from[:0:-1]:
        path.append(int(previous[path[-1]]))
    middle_s = np.array([block_s.mean() for block_s in blocks])
    return Series(middle_s, delay_s[path[::-1]]).at(time_s)
