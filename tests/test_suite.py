"""The suite's own ground rules."""

import os
import subprocess
import sys

import pytest


@pytest.mark.long
def test_ids_are_the_same_on_every_collection(repository):
    def collect(hash_seed):
        command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-m", ""]
        # Further options, such as -v, would change the form of the list.
        variables = os.environ | {"PYTHONHASHSEED": hash_seed, "PYTEST_ADDOPTS": ""}
        text = subprocess.check_output(command, cwd=repository, env=variables, text=True)
        return [line for line in text.splitlines() if "::" in line]

    ids = collect("1")
    assert ids
    assert ids == collect("2")
