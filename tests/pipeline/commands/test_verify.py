import os
import shutil

import numpy as np
import pytest

from pipeline.commands import agreement, verify
from sim.engine.driver import run
from tests.helpers import FORMAT_1, tamper


@pytest.fixture(params=["same paths", "other paths"])
def released(request, tmp_path, monkeypatch):
    """The first release's store, as seen by a version whose seeds may take other paths."""
    if request.param == "other paths":
        for module in (agreement, verify):
            monkeypatch.setattr(module, "run", lambda model, seed: run(model, seed + 1000))
    return shutil.copytree(FORMAT_1, tmp_path / "old")


def test_with_nothing_changed_every_bit_counts(sweep, popsweep):
    sweep("estimator=consensus,gossip", "horizon=25,40")
    shutil.copytree("outputs/sweep", "alone")
    shutil.rmtree("outputs")
    assert "5 of 5 runs reproduced" in popsweep("verify", "alone")
    tamper("alone", "q", (0, 0, 1, 0), lambda value: value + 1e-12)
    assert "DIFFERS in q\n" in popsweep("verify", "alone", expect=1)


def test_another_versions_store_is_sound(popsweep, released):
    text = popsweep("verify", released)
    assert text.count("identical") + text.count("fresh seeds (made with another source") == 5


@pytest.mark.parametrize(
    ("name", "index", "change"),
    [
        ("cost", (0, 0), lambda value: value * 0.8),
        ("peak", ..., lambda values: values + 20),
        ("tail", (0, 0), lambda _: np.nan),
        ("q", (0, 0, 2, 1), lambda value: value + 1),
        ("x", (0, 0, 2), lambda shares: shares[::-1]),
    ],
    ids=["one cost", "every peak", "a hole", "one backlog", "one state"],
)
@pytest.mark.long
def test_another_versions_store_that_was_tampered_with(popsweep, released, name, index, change):
    tamper(released, name, index, change)
    assert "DIFFERS" in popsweep("verify", released, expect=1)


@pytest.mark.long
def test_another_instruction_set(sweep, shell, tmp_path):
    if not (in_use := np.show_config(mode="dicts")["SIMD Extensions"].get("found")):
        pytest.skip("NumPy has no optional instructions on this processor")
    sweep("horizon=300")
    variables = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(in_use)}
    shell("verify", "outputs/sweep", env=variables)
    tamper(tmp_path / "outputs/sweep", "cost", (0, 0), lambda value: value * 1.001)
    text = shell("verify", "outputs/sweep", env=variables, expect=1)
    assert "DIFFERS in cost, checked against 24 fresh seeds (made with another instruction" in text
