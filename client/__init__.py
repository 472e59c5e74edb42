"""`from client import …`: the same names as `cyclewise.client`, for programs that use this one."""

from cyclewise.client import *  # noqa: F403
from cyclewise.client import __all__ as __all__
