"""Who calls the job function: threads of the service itself, or Celery workers (see cluster.py)."""

import logging
import math
import threading
import time
from collections.abc import Callable
from typing import Literal, Protocol

from fitter.errors import FitterError

from .job_queue import JobQueue
from .jobs import JobExecutor
from .logs import log
from .settings import Settings


class Runner(Protocol):
    name: Literal["embedded", "celery"]
    poll_seconds: float
    """How soon a waiting request looks at its job again, if nothing wakes it."""

    def start(self) -> None: ...
    def stop(self) -> None: ...
    def announce(self) -> None:
        """Say that a job is queued. Returns at once; the word may get lost, for it is repeated."""


class EmbeddedRunner:
    name: Literal["embedded", "celery"] = "embedded"
    poll_seconds = 1.0

    def __init__(self, queue: JobQueue, settings: Settings, on_end: Callable[[str], None]) -> None:
        self._executor = JobExecutor(queue, settings, on_end)
        self._announced = threading.Semaphore(0)
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(settings.workers)]

    def start(self) -> None:
        self._executor.pool.start()
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Running jobs go back to the queue, for the next start."""
        self._executor.stopping.set()
        self._announced.release(len(self._threads))
        for thread in self._threads:
            thread.join()
        self._executor.pool.close()

    def announce(self) -> None:
        self._announced.release()

    def _work(self) -> None:
        while self._announced.acquire() and not self._executor.stopping.is_set():
            self._executor.run_queued()


def keep_house(
    queue: JobQueue, settings: Settings, announce: Callable[[], None], stopping: threading.Event
) -> None:
    """Each second until `stopping`: recover lapsed jobs, repeat announcements and apply the retention."""
    purged_at = -math.inf
    while True:
        try:
            queue.recover(settings.lease_seconds)
            if queue.count_queued():
                announce()
            if settings.retention_days and time.monotonic() - purged_at > min(
                60, settings.retention_days * 86400
            ):
                queue.purge(settings.retention_days)
                purged_at = time.monotonic()
        except FitterError:
            pass  # The database's failure is logged, and the next round tries again.
        except Exception:
            log("housekeeping_failed", logging.ERROR, trace=True)
        if stopping.wait(1):
            return
