"""Shares independent jobs among the cores. How they are shared never changes a number."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")
MOST_THREADS = 8
_sharing = threading.local()


def thread_count() -> int:
    """FITTER_THREADS, or else the cores that this process may use. Within a shared job, one."""
    if getattr(_sharing, "active", False):
        return 1
    setting = os.environ.get("FITTER_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(int(setting) if setting.isdecimal() else cores, MOST_THREADS))


def map_shared(work: Callable[[Job], Outcome], jobs: Sequence[Job]) -> list[Outcome]:
    """It pays only where `work` is compiled code or large arrays, which let go of Python's lock."""
    shares = min(thread_count(), len(jobs)) if len(jobs) > 1 else 1
    if shares == 1:
        return [work(job) for job in jobs]
    outcomes: dict[int, Outcome] = {}
    waiting = iter(range(len(jobs)))

    def take_jobs() -> None:
        _sharing.active = True
        try:
            for index in waiting:
                outcomes[index] = work(jobs[index])
        finally:
            _sharing.active = False

    others = [_pool().submit(take_jobs) for _ in range(shares - 1)]
    take_jobs()
    for other in others:
        other.result()
    return [outcomes[index] for index in range(len(jobs))]


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MOST_THREADS - 1, "fitter")


if hasattr(os, "register_at_fork"):
    # A forked child has the pool but not its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
