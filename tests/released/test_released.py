"""Programs written against a release keep working."""

import hashlib
import subprocess
import sys
from pathlib import Path

import pytest

DIGESTS = {
    "program_0_1.py": "daf071bc829d9f12",
    "program_0_2.py": "a1f932724f476d04",
    "program_0_3.py": "1811bda77e3adaae",
    "program_0_4.py": "cea9e10059d8c1b1",
}


@pytest.mark.parametrize("name", DIGESTS)
def test_the_program_is_as_it_was_written(name):
    text = Path(__file__).with_name(name).read_text()
    assert hashlib.sha256(text.encode()).hexdigest().startswith(DIGESTS[name])


@pytest.mark.long
@pytest.mark.parametrize("name", DIGESTS)
def test_the_program_runs(name, tmp_path):
    command = [sys.executable, Path(__file__).with_name(name)]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "all used\n", result.stderr
