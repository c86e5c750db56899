import gc
import os
from collections import Counter

# Set before NumPy loads: BLAS threads only slow tests that already run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.server import running_server
from tests.support import ROOT, unavailable

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Of tests that share an id, xdist runs one and says nothing of the others."""
    if repeated := [name for name, times in Counter(item.nodeid for item in items).items() if times > 1]:
        raise pytest.UsageError(f"Tests share an id: {', '.join(repeated)}")


def pytest_collection_finish():
    """Spares each garbage collection a walk over all that the tests have imported."""
    gc.freeze()


@pytest.fixture(scope="session")
def server():
    with running_server() as started:
        yield started


@pytest.fixture(scope="session")
def client(server):
    with server.client() as connected:
        yield connected


@pytest.fixture(scope="session")
def shared():
    """The folder of real trials and sample exports, which is not part of the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "trials").is_dir():
        unavailable("../shared is not beside the checkout")
    return folder
