"""Given a service's URL, feeds the demo's sites to it, with the environment's operator token."""

import sys

from cyclewise.cli.demo.feeder import feed_for_ever
from cyclewise.cli.running.logs import start_logging
from cyclewise.cli.running.settings import read_settings

if __name__ == "__main__":
    settings = read_settings()
    start_logging("demo", settings)
    feed_for_ever(sys.argv[1], settings.given_operator_token() or "")
