"""Real days and the scenarios of Martins et al., against an independent dynamic programme's best plans."""

import json

import pytest

from cyclewise.planner.planning import make_plan
from cyclewise.schemas.request import PlanRequest
from tests.planner.audit import audit
from tests.shared_data import SHARED, needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize("group", ["paper", "real"])
def test_every_day_comes_within_the_gap_of_its_best_known_plan(group):
    expected = json.loads((SHARED / "cases/expected.json").read_text())
    files = sorted((SHARED / "cases" / group).glob("*.json"))
    assert files
    for path in files:
        request = PlanRequest.model_validate_json(path.read_bytes())
        plan = make_plan(request)
        audit(request, plan)
        assert plan.status == "optimal", path.name
        assert plan.cost.total <= expected[f"{group}/{path.stem}"]["at_most"], path.name
