"""A client that openapi-python-client makes from the schema."""

import importlib
import io
import pkgutil
import subprocess

import pytest

from cyclewise.service.openapi import schema_text
from tests.harness import OPERATOR_TOKEN, REPOSITORY, samples

GENERATOR = REPOSITORY / ".venv/generator/bin/openapi-python-client"


@pytest.mark.skipif(not GENERATOR.exists(), reason="`make test` installs the generator")
def test_it_imports_whole_and_can_post_upload_and_poll(bench, tmp_path, monkeypatch):
    (tmp_path / "openapi.json").write_text(schema_text())
    (tmp_path / "config.yml").write_text("post_hooks: []")
    options = "--path openapi.json --config config.yml --meta none --output-path generated --fail-on-warning"
    subprocess.run([GENERATOR, "generate", *options.split()], cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    for module in pkgutil.walk_packages([str(tmp_path / "generated")], "generated."):
        importlib.import_module(module.name)
    from generated import AuthenticatedClient, models, types
    from generated.api.plans import get_latest_plan, get_setpoints
    from generated.api.sites import post_forecasts, post_state, put_site, upload_forecasts

    pv = types.File(io.BytesIO(b"time,kW\n2027-02-01T12:00Z,0.5\n2027-02-01T13:00Z,0.5\n"), "pv.csv")
    with AuthenticatedClient(bench.url, OPERATOR_TOKEN, httpx_args={"trust_env": False}) as client:
        for route, body, status in (
            (put_site, models.Site.from_dict(samples.site()), 201),
            (post_state, models.StateReport.from_dict(samples.state()), 202),
            (post_forecasts, models.ForecastUpdate.from_dict(samples.flat_load(bench.now, kw=2)), 202),
            (upload_forecasts, models.UploadForecastsBody(pv_kw=pv), 202),
        ):
            assert route.sync_detailed("s", client=client, body=body).status_code == status
        bench.work()
        polled = get_setpoints.sync_detailed("s", client=client)
        assert (polled.parsed.current.load_kw, polled.parsed.current.renewable_kw) == (2, 0.5)
        assert get_latest_plan.sync("s", client=client).plan_id == polled.parsed.plan_id
        again = get_setpoints.sync_detailed("s", client=client, if_none_match=polled.headers["etag"])
        assert again.status_code == 304
