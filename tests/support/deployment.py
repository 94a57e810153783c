"""A whole service on either runner, with the faults that it must survive."""

import os
import signal
from pathlib import Path

from programs import CeleryWorker, Service, free_port, is_running, wait_until


class Deployment:
    """With `postgresql` and `redis`, an API server and Celery workers. Without, one embedded service."""

    def __init__(self, folder, settings, postgresql=None, redis=None, celery_workers=1):
        folder = Path(folder)
        self.redis = redis
        self.settings = {"FITTER_HOME": folder / "api", "FITTER_WORKERS": 2, **settings}
        if redis is not None:
            self.settings |= {
                "FITTER_DATABASE_URL": postgresql.new_database(),
                "FITTER_BROKER_URL": redis.url,
            }
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.api = Service(folder / "api.log", self.settings, port)
        # Each has its own home, as on separate machines.
        self.celery_workers = [
            CeleryWorker(
                folder / f"worker{number}.log", self.settings | {"FITTER_HOME": folder / f"worker{number}"}
            )
            for number in range(celery_workers if redis is not None else 0)
        ]
        self.programs = [self.api, *self.celery_workers]
        self.runners = self.celery_workers or [self.api]

    def start(self):
        """Start whichever programs are not running."""
        for program in self.programs:
            if program.process is None or program.process.poll() is not None:
                program.start(wait=False)
        for program in self.programs:
            program.wait_ready()
        return self

    def stop(self):
        return [program.stop() for program in self.programs]

    def kill(self):
        for program in self.programs:
            program.kill()

    def events(self, name, **fields):
        return [event for runner in self.runners for event in runner.events(name, **fields)]

    def worker_of(self, job, attempt=1):
        """The process that runs this attempt, once it has begun."""
        return wait_until(lambda: self.events("job_started", job=job, attempt=attempt))[0]["worker"]

    def kill_worker(self, pid):
        if is_running(pid):
            os.kill(pid, signal.SIGKILL)
