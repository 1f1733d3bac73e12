import os

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# MML_EXAMPLES=500 turns the quick property tests into a long search.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("MML_EXAMPLES", "20")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever of our modules are loaded, and has no setting to
# stop that. The examples would then depend on which tests ran earlier in the same process.
providers.is_local_module_file = lambda path: False


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Every fifteenth test is `quick`, so that the sample needs no list to be kept up."""
    for item in sorted(items, key=lambda item: item.nodeid)[::15]:
        item.add_marker("quick")


@pytest.fixture(params=["pyomo", "cvxpy", "recursive"], scope="session")
def backend(request):
    return request.param


@pytest.fixture(params=["pyomo", "cvxpy"], scope="session")
def library(request):
    return request.param


@pytest.fixture(params=["pab", "lab", "frb"], scope="session")
def format(request):
    return request.param


@pytest.fixture
def write(tmp_path):
    def writer(content):
        path = tmp_path / "values.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return writer
