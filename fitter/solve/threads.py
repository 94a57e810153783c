"""Shares blocks of lanes among the cores. Lanes are independent, so the numbers do not change."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

MOST_THREADS = 8


def thread_count() -> int:
    """FITTER_THREADS, or else the cores that this process may use."""
    setting = os.environ.get("FITTER_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(int(setting) if setting.isdecimal() else cores, MOST_THREADS))


def run_shared(work: Callable[[int, int], None], shares: int) -> None:
    """Call `work(share, shares)` for each share, the first on this thread."""
    others = [_pool().submit(work, share, shares) for share in range(1, shares)]
    work(0, shares)
    for other in others:
        other.result()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MOST_THREADS - 1, "fitter-solve")


if hasattr(os, "register_at_fork"):
    # A forked child has the pool but not its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
