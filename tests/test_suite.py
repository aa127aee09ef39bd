"""The suite's own ground rules."""

import os
import subprocess
import sys

import pytest


@pytest.mark.long
def test_ids_are_short_readable_and_the_same_on_every_collection(repository):
    def collect(hash_seed):
        command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-m", ""]
        variables = os.environ | {"PYTHONHASHSEED": hash_seed}
        text = subprocess.check_output(command, cwd=repository, env=variables, text=True)
        return [line for line in text.splitlines() if "::" in line]

    ids = collect("1")
    assert ids == collect("2")
    for case in (name.partition("[")[2] for name in ids):
        assert len(case) <= 64, case
        assert "\\" not in case, f"{case} holds escaped bytes or text"
