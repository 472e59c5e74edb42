"""`kill -9` of each part of `cyclewise serve`, and of all at once."""

import time
from contextlib import ExitStack

import pytest
from typer.testing import CliRunner

from cyclewise.cli.main import build_app
from tests.faults.mischief import HeldSolve, Writer, replanned, tampered
from tests.harness import Service, wait_until
from tests.harness.processes import is_running
from tests.harness.samples import flat_load


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("kills")


@pytest.fixture(scope="module")
def start(folder):
    """Gives the running service, after starting it on the same data if there is none."""
    started = []
    with ExitStack() as stack:

        def running():
            if not started or started[-1].popen.poll() is not None:
                started.append(stack.enter_context(Service(folder, env=tampered(folder))))
            return started[-1]

        yield running


def test_a_solver_process_killed_in_mid_solve_is_replaced(start, folder):
    service = start()
    worker = service.part("worker")
    HeldSolve(service.api, folder, "solver").solver.kill()
    assert service.api.next_setpoints("solver")["status"] == "optimal"
    assert service.api.reasons("solver") == ("ok", [])
    assert "died, perhaps for lack of memory. site_id=solver" in service.output
    assert is_running(worker)


def test_a_worker_killed_in_mid_solve_leaves_no_orphan_and_its_job_is_done(start, folder):
    service = start()
    held = HeldSolve(service.api, folder, "worker")
    job = service.api.post(f"{held.path}/replan")
    service.part("worker").kill()
    wait_until(lambda: not is_running(held.solver), "its solver process to go")
    assert service.api.next_setpoints("worker")["status"] == "optimal"
    assert service.api.get(f"/v1/jobs/{job['id']}")["status"] == "done"


@pytest.mark.parametrize("part", ["gateway", "store"])
def test_a_killed_part_loses_no_acknowledged_write(start, folder, part):
    service = start()
    held = HeldSolve(service.api, folder, part)
    with Writer(service.url, part) as writer:
        service.part(part).kill()
        held.let_go()
        writer.wait_for_more()
    assert writer.lost(service.api) == []
    assert service.api.next_setpoints(part)["current"]["load_kw"] == 2
    assert replanned(service.api, part, kw=3)["status"] == "optimal"


def test_the_whole_group_killed_at_once_goes_on_where_it_stopped(start, folder):
    service = start()
    held = HeldSolve(service.api, folder, "group")
    service.api.post(f"{held.path}/forecasts", flat_load(time.time(), kw=3))
    with Writer(service.url, "group") as writer:
        service.kill()
    api = start().api
    assert writer.lost(api) == []
    assert api.next_setpoints("group")["current"]["load_kw"] == 3


def test_a_backup_of_the_running_service_brings_back_a_deleted_site(start, tmp_path):
    service = start()
    path = service.api.enrol("mistake")

    def run(command):
        arguments = [command, str(tmp_path / "backup"), "--data-dir", str(service.data_dir), "--replace"]
        assert CliRunner().invoke(build_app(), arguments, env={"CYCLEWISE_REDIS_URL": None}).exit_code == 0

    run("backup")
    service.api.delete(path)
    run("restore")
    assert replanned(service.api, "mistake", kw=3)["status"] == "optimal"
