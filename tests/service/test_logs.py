import json
import logging

import pytest

from cyclewise.cli.running.logs import start_logging
from cyclewise.cli.running.settings import Settings
from tests.harness import OPERATOR_TOKEN, Service, bearer, wait_until

TYPED = 'é%s"\x1b[2J\u2028\ud800\r\n2027-02-01T00:00:00.000+00:00 info worker: Planned'


@pytest.fixture
def written(capsys, monkeypatch):
    def write(log_format):
        monkeypatch.setattr(logging.root, "handlers", [])
        start_logging("worker", Settings(log_format=log_format, log_level="warning"))
        error = ValueError(TYPED)
        logging.getLogger("cyclewise").error("No %s", TYPED, exc_info=error, extra={"site_id": TYPED})
        return capsys.readouterr().err.splitlines()

    return write


def test_users_text_cannot_pass_for_a_record(written):
    record, *trace = written("text")
    assert record.count(r'é%s"\x1b[2J\u2028\ud800\r\n2027') == 2
    assert trace
    assert all(line.startswith("    ") and line.isprintable() for line in trace)


def test_users_text_comes_back_whole_from_json(written):
    (line,) = written("json")
    assert (json.loads(line)["message"], json.loads(line)["site_id"]) == (f"No {TYPED}", TYPED)


def test_a_real_service_follows_its_settings_and_counts_across_processes(tmp_path):
    env = {
        "CYCLEWISE_LOG_FORMAT": "json",
        "CYCLEWISE_LOG_LEVEL": "debug",
        "CYCLEWISE_SITE_RATE_LIMIT": "0.001",
    }
    with Service(tmp_path, "--workers", 2, env=env) as service:
        api, site_ids = service.api, ["a", "b", "c", "d"]
        for site_id in site_ids:
            api.enrol(site_id)
        plans = {(site_id, api.next_setpoints(site_id)["plan_id"]) for site_id in site_ids}
        token = api.post("/v1/sites/a/tokens")["token"]
        polls = [api.http.get("/v1/sites/a/setpoints", headers=bearer(token)) for _ in range(2)]
        assert [poll.status_code for poll in polls] == [200, 429]
        assert "\ncyclewise_solve_seconds_count 4.0\n" in api.http.get("/metrics").text

        def logged():
            lines = service.output.split("\n")[:-1]
            records = [json.loads(line) for line in lines if line.startswith("{")]
            return {(record.get("site_id"), record.get("plan_id")) for record in records}

        wait_until(lambda: plans <= logged(), "a line for each plan")
        assert token not in service.output
        assert OPERATOR_TOKEN not in service.output
