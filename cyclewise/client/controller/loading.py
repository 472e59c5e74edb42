"""Makes a plant from its import path."""

import pkgutil
import sys
from pathlib import Path

from cyclewise.control.plant import Plant
from cyclewise.schemas.errors import InputError

_METHODS = ("measure", "apply", "close")


def load_plant(path: str, folder: Path) -> Plant:
    """`path` is `module:name`. The module may also lie in the working folder."""
    sys.path.append(str(Path.cwd()))
    try:
        make = pkgutil.resolve_name(path)
    except Exception as error:
        raise InputError(f"cannot import the plant {path!r} ({error}); give --plant as MODULE:NAME") from None
    if not callable(make):
        raise InputError(f"the plant {path!r} is no class or function; give --plant as MODULE:NAME")
    try:
        plant: Plant = make(folder)
    except Exception as error:
        raise InputError(f"the plant {path!r} did not start when called with its folder: {error!r}") from None
    if missing := [name for name in _METHODS if not callable(getattr(plant, name, None))]:
        raise InputError(f"the plant {path!r} lacks {' and '.join(missing)}; it needs {', '.join(_METHODS)}")
    return plant
