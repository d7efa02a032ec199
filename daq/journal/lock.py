"""One writing process to a data directory."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from daq.errors import HeatwardenError, InputError


@contextmanager
def own_directory(data_dir: Path) -> Iterator[None]:
    """Create and lock it. The system frees the lock when the process ends, however it ends."""
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        file = (data_dir / "lock").open("a")
    except OSError as error:
        raise InputError(
            f"{data_dir}: {error.strerror}. Give a --data-dir that can be written."
        ) from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HeatwardenError(
                f"{data_dir} is in use by another heatwarden. Stop it, or give another --data-dir."
            ) from None
        yield
