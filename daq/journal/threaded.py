"""The journal as the event loop sees it: each user has a connection and a thread of its own."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Concatenate, ParamSpec, TypeVar

from daq.journal.store import Journal

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class ThreadedJournal:
    def __init__(self, journal: Journal) -> None:
        self.identity = journal.identity
        self._journal = journal
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="journal")

    async def call(
        self,
        work: Callable[Concatenate[Journal, Arguments], Answer],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Answer:
        job = self._thread.submit(work, self._journal, *args, **kwargs)
        return await asyncio.wrap_future(job)

    def close(self) -> None:
        self._thread.shutdown()
        self._journal.close()
