import pytest

from tests.harness.bench import bench, shared_bench  # noqa: F401
from tests.harness.providers import StandIn, provider_addresses


@pytest.fixture
def stand_in(monkeypatch):
    with StandIn() as made:
        for name, url in provider_addresses(made.url).items():
            monkeypatch.setenv(name, url)
        yield made
