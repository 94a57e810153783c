import os
import shutil
import subprocess
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[2] / "clients" / "r"
NEEDED = 'for (name in c("httr2", "testthat", "posterior")) stopifnot(nzchar(system.file(package = name)))'


class R:
    """Runs R's programs with a library of their own in front, and none of the user's fitter settings."""

    def __init__(self, library):
        self.environment = {
            name: value for name, value in os.environ.items() if not name.startswith("FITTER_")
        }
        self.environment["R_LIBS"] = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
        self.environment["LANGUAGE"] = "en"

    def start(self, *command, folder, **settings):
        return subprocess.Popen(
            [str(part) for part in command],
            cwd=folder,
            env={**self.environment, **settings},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )

    def finish(self, process):
        try:
            output = process.communicate(timeout=600)[0]
        finally:
            process.kill()
        assert process.returncode == 0, output
        return output

    def run(self, *command, folder, **settings):
        return self.finish(self.start(*command, folder=folder, **settings))

    def start_script(self, code, folder, **settings):
        (folder / "script.R").write_text(code, encoding="utf-8")
        return self.start("Rscript", "--vanilla", "script.R", folder=folder, **settings)

    def script(self, code, folder, **settings):
        return self.finish(self.start_script(code, folder, **settings))


@pytest.fixture(scope="session")
def r(require, tmp_path_factory):
    """R with the package installed in a temporary library."""
    require(shutil.which("Rscript"), "needs R")
    found = subprocess.run(["Rscript", "-e", NEEDED], capture_output=True, check=False)
    require(found.returncode == 0, "needs the R packages httr2, testthat and posterior")
    library = tmp_path_factory.mktemp("library")
    runner = R(library)
    runner.run("R", "CMD", "INSTALL", "--no-docs", f"--library={library}", PACKAGE, folder=library)
    return runner


@pytest.fixture(scope="session")
def package():
    return PACKAGE
