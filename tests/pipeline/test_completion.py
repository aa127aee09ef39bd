import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ASK_BASH = """
eval "$(popsweep completion bash)"
COMP_LINE="$1"; COMP_POINT=${#1}; COMP_TYPE=9
"$(complete -p popsweep | awk '{print $(NF-1)}')" popsweep 2>/dev/null
echo "${COMPREPLY[@]}"
"""


@pytest.fixture
def shell_says(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command, **more):
        variables = os.environ | {"PATH": path} | more
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)

    return run


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("sw", "sweep"),
        ("sweep --dry", "--dry-run"),
        ("sweep esti", "estimator. estimator="),
        ("sweep estimator=go", "gossip"),
        ("tune graph=star,ri", "star,ring"),
        ("sweep clock=steps clock.t", "clock.times="),
        ("sweep limits.ti", "limits.ticks="),
        ("sweep game.A=pay", "payoffs.csv"),
        ("sweep --config-dir mine rule=cu", "cubic"),
    ],
)
def test_in_bash(shell_says, tmp_path, line, expected):
    (tmp_path / "mine/rule").mkdir(parents=True)
    for name in "payoffs.csv", "mine/rule/cubic.yaml":
        (tmp_path / name).touch()
    assert shell_says("bash", "-c", ASK_BASH, "", f"popsweep {line}").stdout.strip() == expected


@pytest.mark.skipif(not shutil.which("zsh"), reason="zsh is not on the PATH")
def test_zsh_takes_the_script(shell_says):
    steps = 'autoload compinit; compinit -u -D; eval "$(popsweep completion zsh)"'
    assert "argcomplete" in shell_says("zsh", "-c", f"{steps}; echo $_comps[popsweep]").stdout


def test_it_loads_nothing_heavy(shell_says):
    asking = {"_ARGCOMPLETE": "1", "COMP_LINE": "popsweep sweep cl", "COMP_POINT": "17"}
    command = "exec 8>&1 9>&2; python -X importtime -m pipeline"
    result = shell_says("bash", "-c", command, **asking)
    assert "clock=" in result.stdout
    assert "argcomplete" in result.stderr
    assert not any(name in result.stderr for name in ("numpy", "hydra", "pydantic"))
