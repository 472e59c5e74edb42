"""What other people's clients and proxies expect of HTTP."""

import re
import socket
import subprocess
import time

import httpx
import pytest

from cyclewise.service import examples
from tests.harness import CYCLEWISE, OPERATOR_TOKEN, Api, Process, bearer, samples
from tests.harness.proxies import sub_path_proxy

HEAD = f"Host: x\r\nAuthorization: Bearer {OPERATOR_TOKEN}\r\n"
OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABkAAQCAAAAAAIAAAAA\r\n"
STATE = '{"batteries": {"b": {"soc": 0.25}}}'
SIZED = f"Content-Length: {len(STATE)}\r\n\r\n{STATE}"
CHUNKED = f"Transfer-Encoding: chunked\r\n\r\n{len(STATE):x}\r\n{STATE}\r\n0\r\n\r\n"
LAST = "GET /healthz HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n"


def exchange(url, pieces):
    """All that comes back until the gateway hangs up."""
    with socket.create_connection(("127.0.0.1", httpx.URL(url).port), timeout=30) as line:
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        for piece in pieces:
            line.sendall(piece.encode())
        with line.makefile("rb") as replies:
            return replies.read().decode()


def statuses(replies):
    return [int(status) for status in re.findall(r"HTTP/1.1 (\d+)", replies)]


def stored_soc(bench):
    return bench.request_after(0)["state"]["batteries"]["b"]["soc"]


@pytest.mark.parametrize("body", [SIZED, CHUNKED], ids=["sized", "chunked"])
@pytest.mark.parametrize("cut", [lambda text: [text], list], ids=["at once", "by the byte"])
def test_an_offer_to_upgrade_is_ignored_on_each_request_of_a_connection(bench, body, cut):
    post = f"POST {bench.enrol()}/state HTTP/1.1\r\n{HEAD}{OFFER}{body}"
    get = f"GET /v1/sites/s HTTP/1.1\r\n{HEAD}{OFFER}\r\n"
    assert statuses(exchange(bench.url, cut(post + get + post + LAST))) == [202, 200, 202, 200]
    assert stored_soc(bench) == 0.25


def test_an_offer_on_a_connection_that_closes_keeps_its_body(bench):
    post = f"POST {bench.enrol()}/state HTTP/1.0\r\n{HEAD}{OFFER}{SIZED}"
    assert statuses(exchange(bench.url, [post])) == [202]
    assert stored_soc(bench) == 0.25


@pytest.mark.parametrize("padding", [0, 2**21])
def test_curl_posts_while_offering_http2(bench, padding):
    command = ["curl", "-fsS", "--noproxy", "*", "--http2", "--oauth2-bearer", OPERATOR_TOKEN, "-d", "@-"]
    url = f"{bench.url}{bench.enrol()}/state"
    subprocess.run([*command, url], input=" " * padding + STATE, text=True, check=True)
    assert stored_soc(bench) == 0.25


def test_what_is_not_http_is_refused(bench):
    assert statuses(exchange(bench.url, ["nonsense\r\n\r\n"])) == [400]


@pytest.mark.parametrize("path", ["/", "/docs", "/v1/sites/s", "/v1/sites/s/setpoints", "/v1/sites/none"])
def test_head_is_get_without_the_body(bench, path):
    bench.enrol()
    bench.work()
    got, head = bench.http.get(path), bench.http.head(path)
    assert head.status_code == got.status_code
    assert dict(head.headers) | {"date": ""} == dict(got.headers) | {"date": ""}
    replies = exchange(bench.url, [f"HEAD {path} HTTP/1.1\r\n{HEAD}\r\n{LAST}"])
    assert replies.partition("\r\n\r\n")[2].startswith("HTTP/1.1 200")


def test_head_needs_what_get_needs(bench):
    assert bench.http.head(bench.enrol(), headers=bearer("wrong")).status_code == 401
    assert bench.http.head("/v1/sites/s/replan").status_code == 405


@pytest.mark.parametrize(("token", "error"), [("", ""), ("wrong", ', error="invalid_token"')])
def test_the_challenge_has_a_realm_and_blames_only_a_token_that_was_sent(bench, token, error):
    reply = bench.http.get("/v1/sites/s/setpoints", headers=bearer(token))
    assert reply.headers["www-authenticate"] == f'Bearer realm="cyclewise"{error}'


@pytest.mark.parametrize(
    ("path", "bare"),
    [
        ("/docs/", "/docs"),
        ("/v1/sites/?search=a%26b", "/v1/sites?search=a%26b"),
        ("/v1/fleet//", "/v1/fleet"),
    ],
)
def test_a_trailing_slash_stays_within_tls_and_the_sub_path(bench, path, bare):
    reply, public = bench.http.get(path), "https://cyclewise.example/energy"
    assert reply.status_code == 307
    assert httpx.URL(public + path.replace("//", "/x/")).join(reply.headers["location"]) == public + bare


def test_a_slash_makes_no_route_of_what_is_none(bench):
    bench.get("/v1/nothing/", expect=404)


def test_redirects_and_jobs_are_followed_under_a_sub_path(bench):
    with sub_path_proxy(bench.url, "/energy", "X-Forwarded-Prefix: /energy") as proxy:
        api = Api(f"http://{proxy}/energy")
        with api.http as http:
            assert http.put("/v1/sites/s/", json=samples.site(), follow_redirects=True).status_code == 201
            bench.enrol()
            for reply in (
                http.post("/v1/sites/s/replan"),
                http.post("/v1/plans", json=examples.PLAN_REQUEST),
            ):
                assert http.get(reply.url.join(reply.headers["location"])).json()["id"] == reply.json()["id"]


@pytest.mark.parametrize("prefix", ["", "/", "//other.example", "https://other.example", "/a b", "/.."])
def test_a_prefix_that_is_no_plain_path_is_ignored(bench, prefix):
    reply = bench.http.post(f"{bench.enrol()}/replan", headers={"X-Forwarded-Prefix": prefix})
    assert reply.headers["location"] == f"/v1/jobs/{reply.json()['id']}"


def test_an_idle_connection_is_kept_as_long_as_the_setting_says(bench, tmp_path):
    env = {"REDIS_URL": bench.redis_url, "OPERATOR_TOKEN": OPERATOR_TOKEN, "KEEP_ALIVE_SECONDS": "6"}
    env = {f"CYCLEWISE_{name}": value for name, value in env.items()}
    with Process([*CYCLEWISE, "gateway", "--port", 0], tmp_path / "log", env) as gateway:
        gateway.wait_for_output("Listening on")
        url = re.search(r"Listening on (\S+)", gateway.output)[1]
        assert statuses(exchange(url, [LAST])) == [200]
        started = time.monotonic()
        assert statuses(exchange(url, ["GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"])) == [200]
        # The server's own default is 5 s.
        assert time.monotonic() - started > 5.9
