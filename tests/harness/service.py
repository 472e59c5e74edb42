import re
from pathlib import Path

import psutil

from tests.harness.api import OPERATOR_TOKEN, Api
from tests.harness.processes import CYCLEWISE, Process, is_running
from tests.harness.waiting import wait_until


class Service(Process):
    """`cyclewise serve` on a free port, with its data in `folder / "data"`. It is up inside the block.

    With `token=None` it makes its own. Later options win, such as `"--workers", 2`.
    """

    def __init__(self, folder, *options, token=OPERATOR_TOKEN, env=None, command=CYCLEWISE, log="serve.log"):
        self.data_dir, self.token = Path(folder) / "data", token
        arguments = ["serve", "--port", 0, "--workers", 1, "--data-dir", self.data_dir, *options]
        env = ({"CYCLEWISE_OPERATOR_TOKEN": token} if token else {}) | (env or {})
        super().__init__([*command, *arguments], Path(folder) / log, env)

    def __enter__(self):
        try:
            self.wait_for_output("Ctrl-C stops it")
        except BaseException:
            self.kill()
            raise
        self.url = re.search(r"running at (\S+)", self.output)[1]
        self.token = self.token or (self.data_dir / "operator-token").read_text().strip()
        self.api = Api(self.url, self.token)
        return self

    def __exit__(self, *error):
        self.api.http.close()
        super().__exit__(*error)

    def part(self, name):
        """The live process of "store", "gateway", "worker" or "demo". A worker's children are its solvers."""
        mark = {"store": "valkey-server", "demo": "cyclewise.cli.demo"}.get(name, f"cyclewise {name}")

        def find():
            try:
                children = filter(is_running, psutil.Process(self.popen.pid).children())
                return next((child for child in children if mark in " ".join(child.cmdline())), None)
            except psutil.NoSuchProcess:
                return None

        return wait_until(find, f"the {name}")
