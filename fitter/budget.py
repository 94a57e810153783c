"""The time that a computation may take, and the way it reports its progress."""

import time
from collections.abc import Callable

from fitter import limits
from fitter.errors import FitterError

ProgressListener = Callable[[float, str], None]
GRACE_SECONDS = 30.0


class Budget:
    """A deadline that long loops consult. The service also kills a worker that overruns it."""

    def __init__(self, seconds: float = limits.JOB_SECONDS, listener: ProgressListener | None = None) -> None:
        self.seconds = seconds
        self._started = time.monotonic()
        self._listener = listener

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return self.seconds - self.elapsed

    def grant(self) -> None:
        """Move the deadline, so that work which stopped in time is not lost while it is summarised."""
        self.seconds += GRACE_SECONDS

    def check(self) -> None:
        if self.remaining <= 0:
            raise FitterError(
                "time_limit",
                f"The work did not end within its limit of {self.seconds:g} seconds. "
                "Use fewer rows, states or estimated parameters, or give starts and bounds.",
            )

    def report(self, fraction: float, stage: str) -> None:
        """Tell the listener how much of the whole is done, from 0 to 1, and stop if time is up."""
        if self._listener is not None:
            self._listener(fraction, stage)
        self.check()
