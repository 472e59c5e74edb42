"""A write whose reply is lost is sent again by the Redis client. It must count once, and answer the same."""

import pytest
import redis
from redis.asyncio.connection import AbstractConnection

from tests.harness.samples import site, state


@pytest.fixture
def lose_reply(monkeypatch):
    """Call it to drop the connection once the server has run the next script, and then do `meanwhile`."""
    send, read, waiting = AbstractConnection.send_command, AbstractConnection.read_response, []

    async def sending(connection, *command, **options):
        connection.runs_script = command[0].startswith("EVAL")
        await send(connection, *command, **options)

    async def reading(connection, *arguments, **options):
        reply = await read(connection, *arguments, **options)
        if waiting and getattr(connection, "runs_script", False):
            waiting.pop()()
            await connection.disconnect()
            raise redis.ConnectionError("Connection closed by server.")
        return reply

    monkeypatch.setattr(AbstractConnection, "send_command", sending)
    monkeypatch.setattr(AbstractConnection, "read_response", reading)
    yield lambda meanwhile=lambda: None: waiting.append(meanwhile)
    assert not waiting


def test_each_change_answers_as_its_first_try_did_and_is_recorded_once(bench, lose_reply):
    def once(method, path, body, status):
        lose_reply()
        return bench.call(method, f"/v1/sites/s{path}", body, expect=status)

    once("PUT", "", site(), 201)
    once("PUT", "", site(name="Renamed"), 200)
    assert once("POST", "/state", state(at=bench.now), 202)["notes"] == []
    token = once("POST", "/tokens", None, 201)
    once("DELETE", f"/tokens/{token['id']}", None, 204)
    once("DELETE", "", None, 204)
    actions = [change["action"] for change in bench.get("/v1/changes")["changes"]]
    assert actions == ["site_deleted", "token_revoked", "token_created", "site_put", "site_put"]
    bench.delete("/v1/sites/s", expect=404)


def test_another_gateways_write_between_the_tries_changes_nothing(bench, lose_reply):
    lose_reply(lambda: bench.redis.hset("cw:site:s", "version", "another"))
    bench.put("/v1/sites/s", site(), expect=201)
    assert len(bench.get("/v1/changes")["changes"]) == 1


def test_a_plan_request_that_is_solved_between_the_tries_stays_done(bench, lose_reply):
    bench.enrol()
    request = bench.request_after(0)
    lose_reply(bench.work)
    job = bench.post("/v1/plans", request, expect=202)
    assert bench.get(f"/v1/jobs/{job['id']}")["status"] == "done"
    assert bench.work() == []
