"""Shares independent jobs among the cores. How they are shared never changes a number."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from itertools import islice
from typing import TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")
MOST_THREADS = 8
_helping = threading.local()


def thread_count() -> int:
    """FITTER_THREADS, or else the cores that this process may use. A helping thread shares no further."""
    if getattr(_helping, "active", False):
        return 1
    setting = os.environ.get("FITTER_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(int(setting) if setting.isdecimal() else cores, MOST_THREADS))


def map_shared(work: Callable[[Job], Outcome], jobs: Iterable[Job]) -> Iterator[Outcome]:
    """Like `map`, while other threads work a few jobs ahead.

    It pays only where `work` is compiled code or large arrays, which let go of Python's lock.
    """
    threads, remaining = thread_count(), iter(jobs)
    if threads == 1:
        yield from map(work, remaining)
        return
    ahead: deque[tuple[Job, Future[Outcome]]] = deque()
    try:
        while True:
            ahead.extend(
                (job, _pool(threads - 1).submit(work, job))
                for job in islice(remaining, 3 * threads - len(ahead))
            )
            if not ahead:
                return
            # Rather than wait, this thread takes the first job that no other has begun.
            for index in range(len(ahead)):
                job, future = ahead[index]
                if not ahead[0][1].done() and future.cancel():
                    ahead[index] = job, Future()
                    ahead[index][1].set_result(work(job))
            yield ahead.popleft()[1].result()
    finally:
        for _, future in ahead:
            future.cancel()


@cache
def _pool(helpers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(helpers, "fitter", setattr, (_helping, "active", True))


if hasattr(os, "register_at_fork"):
    # A forked child has the pool but not its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
