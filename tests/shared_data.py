"""Public data and acceptance cases, read in place from a `shared` folder beside the checkout."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(
    not (SHARED / "cases").is_dir(),
    reason="the public data is not in ../shared, and may not be redistributed",
)
