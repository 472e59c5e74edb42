"""Schemathesis makes requests from the schema, valid and not, for every route."""

import time

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from cyclewise.service.app import describe_app
from tests.harness import OPERATOR_TOKEN
from tests.harness.api import bearer

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
SCHEMA = schemathesis.openapi.from_dict(describe_app().openapi())
OPERATIONS = {result.ok().label: result.ok() for result in SCHEMA.get_all_operations()}


@pytest.mark.parametrize("label", OPERATIONS)
def test_no_request_gets_a_500_or_a_reply_that_breaks_the_schema(bench, label):
    bench.now = time.time() // 1
    bench.enrol("s")
    bench.work()
    operation, statuses = OPERATIONS[label], set()

    @seed(1)
    @settings(
        max_examples=20,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy() | operation.as_strategy(generation_mode=GenerationMode.NEGATIVE))
    def send(case):
        # As drawn, and again for a site that exists: a drawn id would never get past the 404.
        for known in ({}, {"site_id": "s", "plan_id": "latest"}):
            drawn = case.path_parameters or {}
            case.path_parameters = {name: known.get(name, value) for name, value in drawn.items()}
            reply = case.call_and_validate(bench.url, headers=bearer(OPERATOR_TOKEN), checks=CHECKS)
            statuses.add(reply.status_code)

    send()
    assert statuses - {401}
