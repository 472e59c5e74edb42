import os

from hypothesis import settings

from tests.harness.providers import provider_addresses

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# No test may call a provider's real address. `Process` gives the same to every process that it starts.
os.environ.update(provider_addresses())
