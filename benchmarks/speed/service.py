"""A real `fitter serve` on loopback, with an empty store."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from benchmarks.speed.scores import require
from tests.support.programs import Service


class Client:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._address = service.url.removeprefix("http://")

    def call(self, path: str, request: dict[str, Any] | None = None) -> bytes:
        connection = HTTPConnection(self._address, timeout=660)
        try:
            body = json.dumps(request) if request else None
            connection.request("POST" if request else "GET", path, body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            content = response.read()
        finally:
            connection.close()
        require(response.status == 200, f"{path} gave {response.status}: {content[:500]!r}")
        return content

    def fit(self, request: dict[str, Any]) -> dict[str, Any]:
        """The job, which has converged."""
        job = json.loads(self.call("/fit?wait=600", request))
        require(job["status"] == "succeeded", f"A fit failed: {job['error']}")
        require(job["result"]["converged"], f"A fit did not converge: {job['result']['message']}")
        return job

    def workers(self) -> list[int]:
        return [event["worker"] for event in self._service.events("worker_started")]


@contextmanager
def serving(**settings: int) -> Iterator[Client]:
    """One worker runs all the fits, so what it has compiled once is warm."""
    with tempfile.TemporaryDirectory(prefix="fitter-speed-") as home:
        service = Service(Path(home) / "log", {"FITTER_HOME": home, "FITTER_WORKERS": 1, **settings})
        try:
            yield Client(service.start())
        finally:
            service.stop()
