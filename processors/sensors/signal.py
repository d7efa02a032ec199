"""How a conversion says that a signal holds no measurement."""

OVER_RANGE, UNDER_RANGE = "over-range", "under-range"


class SignalError(Exception):
    def __init__(self, quality: str) -> None:
        super().__init__(quality)
        self.quality = quality


def require_within(signal: float, least: float, most: float) -> None:
    if not least <= signal <= most:
        raise SignalError(UNDER_RANGE if signal < least else OVER_RANGE)
