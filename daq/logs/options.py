"""What the user can say about a log where the file leaves it open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from daq.units import Unit

DateOrder = Literal["dmy", "mdy", "ymd"]
TimeFormat = Literal["elapsed", "unix", "unix-ms", "excel"]
Decimal = Literal["point", "comma"]


@dataclass(frozen=True)
class LogOptions:
    """`columns` maps a channel to a column's name, or to `file:column`."""

    timezone: str | None = None  # UTC, but not on anyone's word
    date_order: DateOrder | None = None
    time_format: TimeFormat | None = None
    time_column: str | None = None
    long_columns: str | None = None
    decimal: Decimal | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, Unit] = field(default_factory=dict)


class UnreadableError(Exception):
    """A cell or row that stops the reading. The reader adds the file and line."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index  # among the cells that were given
