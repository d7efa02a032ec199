"""What the poller needs of any protocol."""

from typing import NamedTuple, Protocol

from daq.records import Reading

TIMEOUT = "timeout"
NO_CONNECTION = "no-connection"


class Sample(NamedTuple):
    """A reading, and the words that it was decoded from."""

    reading: Reading
    words: tuple[int, ...] = ()


class Link(Protocol):
    async def read(self, device: str) -> list[Sample]:
        """One sample for each of the device's channels. A failure is a quality, not an error."""

    def close(self) -> None: ...
