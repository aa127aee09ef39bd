"""Each format is read back by a program that neither is ours nor wrote the file."""

import csv
import json
import math
import re
import shutil
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import xarray as xr

from analysis import open_sweep
from analysis.export.blocks import blocks_of
from analysis.export.long_csv import write_long_csv
from analysis.export.netcdf import write_netcdf
from tests.helpers import FORMAT_1

RELEASES = ["format-1", "format-2", "format-3", "release-0.4"]
AWKWARD = """
defaults: [{override /game: matrix}]
game: {strategy_names: ['=1+1', 'Zürich, "old"', 東京]}
cases: {"@née": [clock.gamma=0.5], plain: [horizon=20]}
analysis: mine.py
"""


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture
def awkward(sweep, popsweep):
    Path("mine.py").write_text("import popsweep\n@popsweep.metric\ndef one(run):\n    return 1\n")
    Path("sweep.yaml").write_text(AWKWARD)
    popsweep("sweep", "experiment=sweep.yaml", "agents=120", "seeds=2", "record_every=5000")
    return open_sweep("outputs/sweep")


def rows_of(file):
    with Path(file).open(encoding="utf-8-sig", newline="") as opened:
        return list(csv.DictReader(opened))


@pytest.mark.thinned(4)
@pytest.mark.parametrize("release", RELEASES[::-1])
def test_the_csv_has_every_number_once_under_its_labels(popsweep, release, monkeypatch):
    monkeypatch.setattr("analysis.export.long_csv._MOST_ROWS", 20_000)
    popsweep("export", FORMAT_1.with_name(release), "long.csv")
    stored = open_sweep(FORMAT_1.with_name(release)).load()
    numeric = {name: one for name, one in stored.data_vars.items() if one.dtype != object}
    found = {name: np.full(one.shape, np.nan) for name, one in numeric.items()}
    places = {dim: {str(v): n for n, v in enumerate(stored[dim].values)} for dim in stored.dims}
    labels = stored.label.values
    for row in rows_of("long.csv"):
        place = tuple(places[dim][row[dim]] for dim in numeric[row["variable"]].dims)
        assert math.isnan(found[row["variable"]][place])
        found[row["variable"]][place] = float(row["value"] or "nan")
        assert not row["cell"] or row["label"] == labels[int(row["cell"])]
    for name, variable in numeric.items():
        wanted = variable.where(stored.done) if "seed" in variable.dims else variable
        np.testing.assert_array_equal(found[name].astype(wanted.dtype), wanted, name)


def test_the_csv_keeps_text_as_text(awkward, popsweep):
    popsweep("export", "--variables", "x_tail,one", "outputs/sweep", "long.csv", "settling_time")
    rows = rows_of("long.csv")
    assert [row["strategy_name"] for row in rows[:3]] == ["'=1+1", 'Zürich, "old"', "東京"]
    assert rows[0]["case"] == "'@née"
    assert [row["variable"] for row in rows[12:]] == ["one"] * 4 + ["settling_time"] * 4
    assert "time" not in rows[0]


@needs("ncdump")
def test_the_netcdf_library_reads_the_nc(awkward, popsweep):
    popsweep("export", "outputs/sweep", "all.nc")
    command = ["ncdump", "-p", "9,17", "-v", "cost,strategy_name,clock.gamma,done", "all.nc"]
    head, _, data = subprocess.check_output(command, text=True).partition("\ndata:\n")
    for line in "double x(cell, seed, time, strategy)", "string label(cell)", "double one(":
        assert line in head
    values = dict(re.findall(r"([\w.]+) =\s+(.*?) ;", data, re.DOTALL))
    assert json.loads(f"[{values['cost']}]") == awkward.cost.values.ravel().tolist()
    assert json.loads(f"[{values['strategy_name']}]") == awkward.strategy_name.values.tolist()
    assert json.loads(f"[{values['clock.gamma']}]") == [0.5, 0.95]


@pytest.mark.thinned(4)
@pytest.mark.parametrize("release", RELEASES[::-1])
def test_the_nc_is_the_whole_dataset(popsweep, release, monkeypatch):
    monkeypatch.setattr("analysis.export.netcdf._MOST_VALUES", 1000)
    popsweep("export", FORMAT_1.with_name(release), "all.nc")
    with xr.open_dataset("all.nc") as found:
        xr.testing.assert_equal(found, open_sweep(FORMAT_1.with_name(release)))


@pytest.mark.thinned(4)
@pytest.mark.parametrize("release", RELEASES[::-1])
def test_scipy_reads_every_variable_of_the_mat(popsweep, release):
    popsweep("export", FORMAT_1.with_name(release), "all.mat")
    stored = open_sweep(FORMAT_1.with_name(release))
    found = scipy.io.loadmat("all.mat")
    about = scipy.io.loadmat("all.mat", simplify_cells=True)["about"]
    assert {one["name"] for one in about.values()} == set(stored.variables)
    for name, one in about.items():
        expected = stored[one["name"]].values
        values = found[name].reshape(expected.shape)
        if expected.dtype.kind in "OT":
            values = np.vectorize("".join, [object])(values)
        np.testing.assert_array_equal(values, expected, name)


@needs("octave")
@pytest.mark.long
def test_octave_reads_the_mat(awkward, popsweep):
    popsweep("export", "outputs/sweep", "all.mat")
    script = """
    s = load('all.mat');
    disp(jsonencode(struct('size', size(s.x), 'gamma', s.clock_gamma, 'done', class(s.done), ...
        'dimensions', {s.about.x.dimensions}, 'name', s.about.clock_gamma.name, ...
        'cases', {s.case_}, 'strategies', {s.strategy_name}, 'metric', s.attributes.metric, ...
        'share', sprintf('%.17g', s.x(2, 1, 2, 3)), ...
        'valid', all(cellfun(@isvarname, fieldnames(s))))))
    """
    found = json.loads(subprocess.check_output(["octave", "--norc", "-q", "--eval", script]))
    assert float(found.pop("share")) == awkward.x[1, 0, 1, 2]
    assert found == {
        "size": list(awkward.x.shape),
        "gamma": [0.5, 0.95],
        "done": "logical",
        "dimensions": ["cell", "seed", "time", "strategy"],
        "name": "clock.gamma",
        "cases": ["@née", "plain"],
        "strategies": awkward.strategy_name.values.tolist(),
        "metric": "cost",
        "valid": True,
    }


@pytest.mark.parametrize("most", [1, 5, 12, 30, 999])
def test_blocks_cover_a_variable_in_order_and_within_their_bound(most):
    variable = xr.Variable(("a", "b", "c"), np.arange(60).reshape(3, 5, 4))
    pieces = [variable[block].values.ravel() for block in blocks_of(variable, most)]
    assert np.concatenate(pieces).tolist() == list(range(60))
    assert max(map(len, pieces)) <= most


@pytest.mark.long
def test_no_variable_is_ever_whole_in_memory(sweep, monkeypatch):
    monkeypatch.setattr("pipeline.storage.zarr_writer._VALUES_PER_CHUNK", 6000)
    monkeypatch.setattr("analysis.export.long_csv._MOST_ROWS", 1000)
    monkeypatch.setattr("analysis.export.netcdf._MOST_VALUES", 6000)
    sweep("horizon=1999", "record_every=1", "seeds=40", "figures=false", "estimator=perfect")
    data = open_sweep("outputs/sweep")[["x"]]
    planned = xr.Variable(("cell", "seed"), np.ones((1, 40), bool))
    tracemalloc.start()
    write_netcdf(data, Path("x.nc"))
    with Path("x.csv").open("wb") as file:
        write_long_csv(data, planned, file)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < data.x.nbytes


def test_mistakes_write_nothing(sweep, popsweep, monkeypatch):
    Path("edges.csv").write_text("".join(f"{k},{(k + 1) % 20}\n" for k in range(20)))
    sweep("graph=file", "graph.path=edges.csv")
    Path("old.mat").write_text("earlier")
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    monkeypatch.setattr("analysis.export.matlab._MOST_BYTES", 100)
    for given, cause in [
        (["out.xlsx"], "must end in .csv, .nc or .mat"),
        (["no/out.nc"], "there is no folder no"),
        (["out.nc", "--variables", "cots"], "cost"),
        (["out.nc", "--variables", "seed"], "must name a variable"),
        (["edges.csv"], "one of its inputs"),
        (["outputs/sweep/metrics.csv"], "belongs to the sweep"),
        (["outputs/sweep/results.zarr/x.nc"], "belongs to the sweep"),
        (["old.mat"], "Export to .nc"),
    ]:
        assert cause in popsweep("export", "outputs/sweep", *given, expect=2)
    assert "There is no nowhere" in popsweep("export", "nowhere", "out.nc", expect=2)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("analysis.export.long_csv._rows", full)
    assert "No space left" in popsweep("export", "outputs/sweep", "out.csv", expect=1)
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before
