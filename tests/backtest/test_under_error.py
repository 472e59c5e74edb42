import pytest

from benchmarks.under_error import BENCHES, Options
from tests.shared_data import needs_shared


@needs_shared
@pytest.mark.parametrize("name", ["peaks", "homes", "island"])
def test_the_short_form_of_each_bench_meets_its_bars(name):
    verdicts = BENCHES[name](Options(short=True))
    assert verdicts
    assert [one.bar for one in verdicts if not one.met] == []
