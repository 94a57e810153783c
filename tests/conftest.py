import os
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
sys.path.append(str(Path(__file__).resolve().parent / "support"))


@pytest.fixture(scope="session")
def require():
    """Skip a test whose tool is absent on a user's machine. In CI that is a failure."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def shared_data(require):
    folder = SHARED / "cases" / "data"
    require(folder.is_dir(), "needs other people's data in ../shared/cases/data")
    return folder


@pytest.fixture(scope="session")
def start_service(tmp_path_factory):
    """Start the real `fitter serve` on a free port: `start_service(FITTER_API_KEYS="a,b").url`."""
    from programs import Service

    services = []

    def start(**settings):
        home = tmp_path_factory.mktemp("service")
        services.append(Service(home / "log", {"FITTER_HOME": home, "FITTER_WORKERS": 2, **settings}))
        return services[-1].start()

    yield start
    for service in services:
        service.stop()


@pytest.fixture(scope="session")
def service_url(start_service):
    return start_service().url
