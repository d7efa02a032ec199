"""What a bus needs of a protocol and of a device."""

from collections.abc import Callable
from typing import NamedTuple, Protocol


class Message(NamedTuple):
    """A request's content, and how to frame its reply. With no address, any device takes it."""

    address: int | None
    content: bytes
    frame: Callable[[bytes], bytes]


Take = Callable[[bytearray], Message | None]  # removes the first whole request from the bytes


class Device(Protocol):
    def answer(self, request: bytes) -> bytes | None: ...
