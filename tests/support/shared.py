"""Real files that are kept beside the repository, because their licences are not ours."""

import os
from pathlib import Path
from typing import NoReturn

import pytest

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def unavailable(reason: str) -> NoReturn:
    """Skip the test, except in CI, where a skip would hide that nothing was checked."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def shared_data(*parts: str) -> Path:
    path = SHARED_DATA.joinpath(*parts)
    if not path.exists():
        unavailable(f"{Path('..', 'shared', 'data', *parts)} is missing")
    return path
