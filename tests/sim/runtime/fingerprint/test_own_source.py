"""Editing a comment in the simulator discards nothing, and editing its code discards all."""

import os
import shutil
import subprocess
import sys

import pytest

from sim.runtime.fingerprint import own_source

PROGRAM = """
from sim.runtime.compiler.jit import kernel
from sim.parts.clocks.base import NextRate
from sim.parts.clocks.power_law import PowerLaw
from sim.plan.model import Model
from sim.plan.plan import Plan
from sim.plan.key import key_of
print(key_of(Plan(Model())), bool(kernel(PowerLaw.next_rate, NextRate).stats.cache_hits))
"""


def test_only_code_counts():
    plain = own_source._code_in(b"def f(x):\n    return x + 1\n")
    assert own_source._code_in(b'# a\ndef f(x):\n    """b"""\n\n    return (x+1)  # c') == plain
    assert own_source._code_in(b"def f(x):\n    return x + 2\n") != plain


def test_the_digest_is_the_same_under_every_python():
    """Later versions add `type_params` to a function, and print no empty fields."""
    assert own_source._code_in(b"def f(): return f'{0:{1}}', ''") == (
        "Module(body=FunctionDef(name='f', args=arguments(), body=Return(value=Tuple(elts="
        "JoinedStr(FormattedValue(value=Constant(0), conversion=-1, format_spec=JoinedStr("
        "FormattedValue(value=Constant(1), conversion=-1)))), Constant(''), ctx=Load()))))"
    )


@pytest.mark.long
def test_runs_and_kernels_outlast_a_comment(tmp_path, repository):
    shutil.copytree(repository / "sim", tmp_path / "sim", ignore=lambda *_: ["__pycache__"])
    file, settings = (
        tmp_path / "sim/parts/clocks/power_law.py",
        {"POPSWEEP_CACHE": str(tmp_path / "c")},
    )

    def run():
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings).split()

    key, was_cached = run()
    assert was_cached == b"False"
    file.write_text("# A remark.\n\n" + file.read_text().replace("a timetable", "a plan"))
    assert run() == [key, b"True"]
    file.write_text(file.read_text().replace("(1 + tick /", "(2 + tick /"))
    other, was_cached = run()
    assert other != key and was_cached == b"False"
