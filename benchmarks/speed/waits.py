"""Where a user waits, with all cores, and the memory of a service's workers."""

import json
import os
import subprocess
import tempfile
from statistics import median

from benchmarks.markdown_table import print_table
from benchmarks.speed.machine import peak_megabytes, timed
from benchmarks.speed.scores import Score, figure, require
from benchmarks.speed.service import Client, serving
from benchmarks.speed.studies import LOTKA_VOLTERRA, WEST_SUMATRA
from tests.support.programs import FITTER

Waits = dict[str, list[float]]
AIMS = {"least_squares": 0.3, "mcmc": 1.0}
WORKER_MEGABYTES = 500
SHELL_FIT = ("fit", "white_comiskey", "--data", "west_sumatra", "--seed", "1")


def measure(quick: bool) -> list[Score]:
    repeats = 1 if quick else 3
    waits = _from_the_shell(repeats)
    if not quick:
        with tempfile.TemporaryDirectory(prefix="fitter-speed-") as empty:
            waits["The same, as the first run after installing"] = [
                _command(*SHELL_FIT, NUMBA_CACHE_DIR=empty)
            ]
    with serving() as client:
        waits |= _on_the_service(client, repeats)
        peak = _worker_peak(client)
    print_table(
        ("Wait", "Median, s", "Longest, s", "Runs"),
        ((name, figure(median(times)), figure(max(times)), len(times)) for name, times in waits.items()),
    )
    print(
        f"The largest worker's peak in MB, after these and every example with its report: {figure(peak)}.\n"
    )
    return [
        *(
            Score(_warm(method), median(waits[_warm(method)]), aim, "s", at_most=True)
            for method, aim in AIMS.items()
        ),
        Score("A worker's memory on the examples", peak, WORKER_MEGABYTES, "MB", at_most=True),
    ]


def _warm(method: str) -> str:
    return f"West Sumatra by `{method}`, on a warm service"


def _from_the_shell(repeats: int) -> Waits:
    _command(*SHELL_FIT)  # Fills the cache of compiled code, if this is the first run.
    return {
        "`fitter --help`": [_command("--help") for _ in range(repeats)],
        "`fitter fit` of West Sumatra, from the shell": [_command(*SHELL_FIT) for _ in range(repeats)],
    }


def _command(*arguments: str, **settings: str) -> float:
    seconds, ended = timed(
        lambda: subprocess.run([FITTER, *arguments], env=os.environ | settings, capture_output=True)
    )
    require(ended.returncode == 0, f"fitter {' '.join(arguments)} failed: {ended.stderr[-500:]!r}")
    return seconds


def _on_the_service(client: Client, repeats: int) -> Waits:
    waits: Waits = {}
    for method in AIMS:
        requests = [
            WEST_SUMATRA.request | {"method": method, "seed": seed} for seed in range(2 + 2 * repeats)
        ]
        times, jobs = zip(*(timed(client.fit, request) for request in requests), strict=True)
        waits[f"West Sumatra by `{method}`, the service's first"] = [times[0]]
        waits[_warm(method)] = list(times[1:])
        waits[f"The report of a fit by `{method}`, on first request"] = [
            timed(client.call, f"/fits/{job['id']}/report")[0] for job in jobs[:repeats]
        ]
    # A slight crowding of the predators, different each time, makes equations that no cache has seen.
    request = LOTKA_VOLTERRA.request | {"seed": 1}
    models = [f"{request['model']} - {number + 1}e-6*predators^2" for number in range(repeats)]
    for name in ("The first fit of a new Lotka-Volterra model", "Its second fit"):
        waits[name] = [timed(client.fit, request | {"model": model})[0] for model in models]
    return waits


def _worker_peak(client: Client) -> float | None:
    for example in json.loads(client.call("/examples"))["examples"]:
        client.call(f"/fits/{client.fit(example['request'])['id']}/report")
    return max(filter(None, map(peak_megabytes, client.workers())), default=None)
