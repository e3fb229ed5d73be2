"""How hard these tests try.

TALAIA_HARD_USE=20 makes twenty times as many inputs, and TALAIA_SEED chooses other ones.
"""

import os
import random

import pytest

TIMES = int(os.environ.get("TALAIA_HARD_USE", "1"))
SEED = int(os.environ.get("TALAIA_SEED", "0"))
IS_LONG = TIMES > 1

patient = pytest.mark.timeout(300 * TIMES)


def seeded(subject):
    """One stream for each subject, so that adding a test changes no other's inputs."""
    return random.Random(f"{SEED} {subject}")
