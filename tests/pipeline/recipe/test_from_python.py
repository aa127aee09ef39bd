"""Parts and functions that exist only in a script or a notebook."""

import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import popsweep as api
from pipeline.recipe.copies import Copies
from pipeline.recipe.python_source import NoSource, module_source

CELLS = '''
import networkx as nx
import numpy as np
import popsweep
from popsweep import Smith
# %%
WEIGHTS = np.array([0.5, 0.25])
x = object()

def damping(x):
    return np.sum(x)
# %%
class Damped(Smith):
    """Smith's rule, slowed."""

    def parameters(self):
        return [damping(WEIGHTS) * self.scale]  # A comment stays.

class Slower(Damped):
    scale: float = 0.001
# %%
@popsweep.metric(goal="maximise")
def swing(run):
    return damping(run.x.std())
# %%
wheel = popsweep.GraphFunction(function=lambda n: nx.wheel_graph(n))
popsweep.sweep(
    "seeds=2", "metric=swing", "figures=false", horizon=20, agents=30, analysis=swing,
    rule=[Damped(), Damped(scale=0.002)], graph=[nx.cycle_graph(30), wheel],
)
'''
AS_A_NOTEBOOK = """
import sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
for cell in sys.stdin.read().split("# %%"):
    shell.run_cell(cell, store_history=False).raise_error()
"""


@pytest.mark.long
@pytest.mark.parametrize("where", ["script", "notebook"])
def test_their_source_is_written_out(author, hand_over, made_again, shell, where, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(Path("ipython").absolute()))
    author({"script.py": CELLS})
    given = ["script.py"] if where == "script" else ["-c", AS_A_NOTEBOOK]
    ran = subprocess.run([sys.executable, *given], input=CELLS, text=True, capture_output=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    folder = hand_over()
    assert "## Notes" not in (folder / "recipe/README.md").read_text()
    assert "# A comment stays." in (folder / "recipe/own_Damped.py").read_text()

    def command(*words):
        return shell(*words, cwd=Path.cwd())

    assert "5 of 5 runs reproduced" in command("verify", folder, "--sample", 5)
    assert "Ranked by swing: more is better" in made_again(folder, command=command)


def test_a_note_says_what_has_no_source(author, popsweep, popsweep_in_python, capsys):
    scope = {"Smith": api.Smith, "__name__": "__main__"}
    exec("class Typed(Smith):\n    def parameters(self): return [self.scale]", scope)
    popsweep_in_python("figures=false", rule=scope["Typed"](), agents=120, horizon=5)
    note = "The recipe lacks Typed, since Python has not kept the source of Typed."
    assert note in capsys.readouterr().err
    assert note in Path("outputs/sweep/recipe/README.md").read_text()
    assert "existed only in Python" in popsweep("verify", "outputs/sweep", expect=2)


def test_an_object_that_defeats_the_writer_costs_only_a_note():
    endless = []
    endless.append(endless)
    copies = Copies(None, most_mb=1)
    assert not copies.add_objects("own", {"endless": endless}, "code", [])
    assert copies.notes[0].startswith("The recipe lacks endless, since writing it failed")


@pytest.mark.parametrize(
    "value",
    [
        {"a": (1,), 2: [float("inf"), None, b"x"], 3: {4}, 5: ()},
        np.arange(6, dtype=np.float32).reshape(2, 3),
        [np.int8(3), Path("a'b"), np.exp],
        api.Smith(scale=0.5),
        nx.karate_club_graph(),
    ],
    ids=["plain", "array", "others", "part", "graph"],
)
def test_values_are_written_exactly(value):
    assert module_source({"it": value}).is_exact


def test_source_that_no_longer_means_the_same_is_not_called_exact():
    rate = 1

    def made_earlier(rate=rate):
        return rate

    class Changed:
        rate = 1

        def read(self):
            return self.rate

    assert module_source({"Changed": Changed}).is_exact
    Changed.rate = 2
    assert not module_source({"Changed": Changed}).is_exact
    with pytest.raises(NoSource, match="does not run alone"):
        module_source({"made_earlier": made_earlier})


@pytest.mark.parametrize("value", [np.zeros(10**6), object()], ids=["large", "opaque"])
def test_what_cannot_be_written_is_refused(value):
    with pytest.raises(NoSource):
        module_source({"it": value})
