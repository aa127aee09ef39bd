"""Numba's private names stand in one file, and the trial notices when one misbehaves."""

import ast
import os
import re
import subprocess
import sys

import pytest

import sim
from tests.helpers import PATIENCE

PROGRAM = """
import numba, sim
from sim.runtime import internals
internals.TRIED_WITH[:] = [(0, 1)]
{}

class Own(sim.Rule):
    @staticmethod
    def probability(current, target, p, x, params):
        return 0.3

print(sim.vector_field(sim.MatrixGame(A=[[1, 0], [0, 1]]), Own(), [1, 0])[1])
print(sim.simulate(estimator=sim.Consensus(noise=1), agents=120, horizon=60).cost.item())
"""


def on_an_untried_numba(change, cache):
    variables = os.environ | {"POPSWEEP_CACHE": str(cache)}
    command = [sys.executable, "-c", PROGRAM.format(change)]
    return subprocess.run(command, env=variables, capture_output=True, text=True, timeout=PATIENCE)


@pytest.mark.long
def test_an_untried_numba_passes_the_trial_without_what_only_saves_time(tmp_path):
    change = "numba.njit(lambda: 0)()\ndel numba.core.codegen.JITCodeLibrary"
    done = on_an_untried_numba(change, tmp_path)
    assert done.returncode == 0, done.stderr
    expected = sim.simulate(estimator=sim.Consensus(noise=1), agents=120, horizon=60).cost
    assert list(map(float, done.stdout.split())) == pytest.approx([0.3, expected.item()])


BROKEN = {  # Each change, and the words in which the trial must report it.
    "records": ("record_types._load_array = None", "not callable"),
    "vectors": ("simd._Columns.add = lambda *_: None", "other numbers than Python"),
    "a name": ("internals.BORROWED['event'] += 'ful'", "No module named"),
    "the pass": ("checks._check_shapes = lambda *_: None", "different lengths"),
    "errors": ("requirements.leave_with_error = lambda *_: None", "an index is negative"),
    "decorators": ("internals.given_signatures = lambda _: []", "decorators cannot be read"),
}


@pytest.mark.long
@pytest.mark.parametrize("name", BROKEN)
def test_an_untried_numba_that_misbehaves_is_refused(tmp_path, name):
    change, words = BROKEN[name]
    imports = "from sim.runtime.compiler import checks, record_types, requirements, simd\n"
    refusal = on_an_untried_numba(imports + change, tmp_path).stderr.splitlines()[-1]
    assert "fails popsweep's trial" in refusal and "numba==0.1.*" in refusal and words in refusal


def test_the_compiler_takes_no_private_member_of_anything_but_its_own(repository):
    files = [file for file in (repository / "sim").rglob("*.py") if file.name != "internals.py"]
    source = "\n".join(file.read_text() for file in files)
    ours = set(re.findall(r"(?:def |self\.|cls\.|^ *)(_\w+)", source, re.MULTILINE))
    ours |= {"_fields", "_replace", "_asdict"}
    taken = {
        node.attr
        for file in files
        if "runtime" in file.parts
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr)
    }
    assert "_contents" in taken and not taken - ours
    assert "numba.core" not in source and "call_conv" not in source
