"""4-20 mA current loops."""

from processors.sensors.signal import OVER_RANGE, UNDER_RANGE, SignalError

_FAILED_MA = (3.6, 21.0)
_SATURATED_MA = (3.8, 20.5)


def loop_value(current_ma: float, low: float, high: float, rooted: bool) -> float:
    """With x = (I - 4) / 16: low + x (high - low), or low + x |x| (high - low) if `rooted`.

    `rooted` says that the transmitter has taken the square root; it is undone here. Valid
    strictly between 3.8 and 20.5 mA, where a transmitter clips. Source: NAMUR NE 43.

    >>> loop_value(12, 0, 100, rooted=False), loop_value(12, 0, 100, rooted=True)
    (50.0, 25.0)
    """
    if not _FAILED_MA[0] < current_ma < _FAILED_MA[1]:
        raise SignalError("loop-failure")
    if not _SATURATED_MA[0] < current_ma < _SATURATED_MA[1]:
        raise SignalError(UNDER_RANGE if current_ma < 4 else OVER_RANGE)
    share = (current_ma - 4) / 16
    return low + (share * abs(share) if rooted else share) * (high - low)
