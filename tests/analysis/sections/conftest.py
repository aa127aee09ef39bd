import json
from pathlib import Path

import pytest


@pytest.fixture
def opening(sweep):
    """Run a small sweep, and return the sentences with which its report opens, on a line each."""

    def run(*overrides):
        sweep(*overrides, "name=sweep")
        found = json.loads(Path("outputs/sweep/answer.json").read_text())
        return "\n".join([*found["answer"], *found["trouble"], *found["set_up"]])

    return run
