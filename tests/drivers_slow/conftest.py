from tests.drivers_slow.home import home
from tests.harness.bench import bench, shared_bench

__all__ = ["bench", "home", "shared_bench"]
