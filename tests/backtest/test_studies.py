import pytest

from benchmarks.studies import common, martins, solar_home
from tests.shared_data import needs_shared


@needs_shared
@pytest.mark.parametrize(("strategy", "published"), [("rbc1", 0.5633), ("foresight", 0.3537)])
def test_the_solar_home_benchs_published_costs_are_reproduced(strategy, published):
    figures = common.run(strategy, solar_home.bench_period(), solar_home.bench_settings("perfect"))
    assert figures.cost.total / 30 == pytest.approx(published, abs=5e-5)


def test_a_study_without_its_data_says_why_it_is_skipped(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(common, "SHARED", tmp_path)
    with pytest.raises(SystemExit) as stopped:
        martins.main()
    assert stopped.value.code == 0
    assert "Skipped: this reads ../shared/cases/paper/scenario-1.json" in capsys.readouterr().out
