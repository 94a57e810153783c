"""Submit fits from many clients while killing things, then count what was lost, doubled or changed.

    python benchmarks/faults.py [--runner embedded|celery] [--fits 200] [--clients 20]

Needs Linux and the test extra; for celery also PostgreSQL's and Redis's programs, which it starts itself.
"""

import argparse
import itertools
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import httpx

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from deployment import Deployment
from fits import ENDLESS, numbers
from programs import PostgreSQL, Redis, wait_until

Job = dict[str, Any]
FITS_BETWEEN_FAULTS = 8
PATIENCE_SECONDS = 900
SIMULATION = {"model": "white_comiskey", "preset": "thesis", "times": {"start": 2010, "stop": 2030}}


def insist(client: httpx.Client, method: str, path: str, **options: Any) -> Job:
    """Retry as a careful client does."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            response = client.request(method, path, **options)
            if response.status_code not in (429, 503):
                return response.raise_for_status().json()
        except httpx.TransportError:
            pass
        time.sleep(0.3)
    raise TimeoutError(f"No answer to {method} {path}")


def run_fit(client: httpx.Client, request: dict[str, Any], key: str) -> Job:
    deadline = time.monotonic() + PATIENCE_SECONDS
    job = insist(client, "POST", "/fit", json=request, headers={"Idempotency-Key": key})
    while job["status"] in ("queued", "running") and time.monotonic() < deadline:
        job = insist(client, "GET", f"/fits/{job['id']}?wait=30")
    return job


def request_for(number: int) -> dict[str, Any]:
    """No seed, so the service must choose one and keep it."""
    return {
        "model": "white_comiskey",
        "data": "west_sumatra",
        "method": "least_squares" if number % 4 else "mcmc",
    }


def list_faults(deployment: Deployment, client: httpx.Client) -> list[tuple[str, Callable[[], object]]]:
    def kill_worker() -> None:
        for job in insist(client, "GET", "/fits?status=running")["fits"]:
            if started := deployment.events("job_started", job=job["id"], attempt=job["attempts"]):
                return deployment.kill_worker(started[0]["worker"])
        return deployment.kill_worker(wait_until(lambda: deployment.events("job_started"))[-1]["worker"])

    def restart_redis() -> None:
        deployment.redis.kill()
        deployment.redis.start()

    worker = ("kill -9 of a worker process", kill_worker)
    faults = [
        worker,
        ("kill -9 of the whole service", deployment.kill),
        worker,
        ("clean restart", deployment.stop),
    ]
    if deployment.celery_workers:
        faults.insert(1, ("kill -9 of `fitter worker`", deployment.celery_workers[0].kill))
        faults.insert(3, ("kill -9 of Redis", restart_redis))
    return faults


def inject_faults(deployment: Deployment, client: httpx.Client, fits: list[Future[Job]]) -> Counter[str]:
    """Paced by the fits that have ended, so that a fast machine suffers as many as a slow one."""
    injected: Counter[str] = Counter()
    faults = itertools.cycle(list_faults(deployment, client))
    for due in range(FITS_BETWEEN_FAULTS // 2, len(fits) - 2, FITS_BETWEEN_FAULTS):
        wait_until(lambda due=due: sum(fit.done() for fit in fits) >= due, PATIENCE_SECONDS)
        if all(fit.done() for fit in fits):
            break
        name, inject = next(faults)
        inject()
        deployment.start()
        injected[name] += 1
    return injected


def repeat(client: httpx.Client, number: int, job: Job) -> Job:
    request = {**request_for(number), "seed": job["result"]["provenance"]["seed"]}
    return run_fit(client, request, f"again-{number}")


def audit(client: httpx.Client, jobs: list[Job]) -> dict[str, int]:
    """Each count should be 0."""
    stored = insist(client, "GET", "/fits")["total"]
    succeeded = [job for job in jobs if job["status"] == "succeeded"]
    changed = sum(insist(client, "GET", f"/fits/{job['id']}") != job for job in succeeded)
    differing = sum(
        numbers(repeat(client, number, job)) != numbers(job)
        for number, job in enumerate(jobs)
        if job["status"] == "succeeded" and job["attempts"] > 1
    )
    return {
        "lost or failed": len(jobs) - len({job["id"] for job in succeeded}),
        "duplicated": stored - len({job["id"] for job in jobs}),
        "changed after they had ended": changed,
        "run again with another answer than an undisturbed run": differing,
    }


def print_latencies(client: httpx.Client, state: str) -> None:
    for method, path, body in (("GET", "/health", None), ("POST", "/simulate", SIMULATION)):
        client.request(method, path, json=body).raise_for_status()
        times = []
        for _ in range(200):
            times.append(
                client.request(method, path, json=body).raise_for_status().elapsed.total_seconds() * 1000
            )
            time.sleep(0.01)
        cuts = statistics.quantiles(times, n=100)
        print(f"  {path}, {state}: median {cuts[49]:.1f} ms, 99th percentile {cuts[98]:.1f} ms")


def measure_latencies(deployment: Deployment, client: httpx.Client) -> None:
    print_latencies(client, "idle")
    slots = deployment.settings["FITTER_WORKERS"] * len(deployment.runners)
    for _ in range(slots + 2):
        insist(client, "POST", "/fit?wait=0", json=ENDLESS)
    wait_until(lambda: insist(client, "GET", "/fits?status=running")["total"] == slots)
    print_latencies(client, f"all {slots} workers busy")
    assert insist(client, "GET", "/fits?status=queued")["total"] == 2, "A worker was not busy throughout"


def deploy(runner: str, cleanup: ExitStack) -> Deployment:
    folder = cleanup.enter_context(tempfile.TemporaryDirectory())
    if runner == "embedded":
        deployment = Deployment(folder, {})
    else:
        postgresql, redis = PostgreSQL(folder), Redis(folder)
        cleanup.callback(postgresql.remove)
        cleanup.callback(redis.stop)
        deployment = Deployment(
            folder, {"FITTER_WORKERS": 1}, postgresql.start(), redis.start(), celery_workers=2
        )
    cleanup.callback(deployment.stop)
    return deployment.start()


def run(runner: str, fits: int, clients: int) -> bool:
    with ExitStack() as cleanup:
        deployment = deploy(runner, cleanup)
        client = cleanup.enter_context(httpx.Client(base_url=deployment.url, timeout=120, trust_env=False))
        started = time.monotonic()
        with ThreadPoolExecutor(clients) as pool:
            futures = [
                pool.submit(run_fit, client, request_for(number), str(number)) for number in range(fits)
            ]
            injected = inject_faults(deployment, client, futures)
        jobs = [future.result() for future in futures]
        print(f"{runner}: {fits} fits from {clients} clients in {time.monotonic() - started:.0f} s")
        interrupted = {"fits that were interrupted and ran again": sum(job["attempts"] > 1 for job in jobs)}
        harm = audit(client, jobs)
        for name, count in {**injected, **interrupted, **harm}.items():
            print(f"  {name}: {count}")
        measure_latencies(deployment, client)
    return not any(harm.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runner", choices=["embedded", "celery"], help="default: both")
    parser.add_argument("--fits", type=int, default=200)
    parser.add_argument("--clients", type=int, default=20)
    arguments = parser.parse_args()
    runners = [arguments.runner] if arguments.runner else ["embedded", "celery"]
    passed = [run(runner, arguments.fits, arguments.clients) for runner in runners]
    sys.exit(0 if all(passed) else 1)
