"""`popsweep export`: write a sweep's data for other programs."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from analysis.export.long_csv import write_long_csv
from analysis.export.matlab import write_mat
from analysis.export.netcdf import write_netcdf
from analysis.sections import table_names
from analysis.store import layout
from analysis.store.atomic import drafting
from analysis.store.dataset import open_and_own, runs_planned
from analysis.store.derived import listed_as_derived
from analysis.store.own_results import OwnAnalysis
from pipeline.errors import UserError
from pipeline.recipe_records import origins_of, read_contents
from pipeline.storage.sweep_folder import left_unchanged
from sim.runtime.errors import counted, printable, suggest

_SUFFIXES = (".csv", ".nc", ".mat")


def export(folder: Path, file: Path, variables: Sequence[str] | None) -> int:
    """Write the file, which appears whole or not at all, and return the exit code."""
    suffix = file.suffix.lower()
    if suffix not in _SUFFIXES:
        raise UserError(f"{file} must end in .csv, .nc or .mat, which chooses the format.")
    if file.is_dir() or not file.parent.is_dir():
        cause = "it is a folder" if file.is_dir() else f"there is no folder {file.parent}"
        raise UserError(f"{file} cannot be written: {cause}.")
    with drafting(file) as draft, left_unchanged([folder]):
        sweep, own = open_and_own(folder)
        _require_no_source(file, layout.sweep_folder_of(folder), sweep, own)
        data = _chosen(sweep, variables, with_texts=suffix != ".csv")
        if suffix == ".nc":
            write_netcdf(data, draft)
        else:
            with draft.open("wb") as opened:
                if suffix == ".mat":
                    write_mat(data, opened)
                else:
                    planned = xr.Variable(("cell", "seed"), runs_planned(sweep))
                    write_long_csv(data, planned, opened)
    size = f"{file.stat().st_size:,} bytes"
    print(printable(f"Wrote {file}: {counted(len(data.data_vars), 'variable')}, {size}."))
    return 0


def _chosen(sweep: xr.Dataset, variables: Sequence[str] | None, with_texts: bool) -> xr.Dataset:
    """Return the variables that are asked for, with their coordinates."""
    if variables is None:
        # A column that mixes numbers and text would be read as text.
        is_wanted = {name: with_texts or one.dtype != object for name, one in sweep.items()}
        return sweep[[name for name in is_wanted if is_wanted[name]]]
    names = [name.strip() for text in variables for name in text.split(",") if name.strip()]
    known = list(map(str, sweep.data_vars))
    for name in names:
        if name not in sweep.variables:
            raise UserError(f"--variables: the sweep has no {name}. {suggest(name, known)}")
    wanted = [name for name in dict.fromkeys(names) if name in known]
    if not wanted:
        raise UserError("--variables must name a variable, such as cost. Its labels come with it.")
    return sweep[wanted]


def _require_no_source(file: Path, folder: Path, sweep: xr.Dataset, own: OwnAnalysis) -> None:
    """Refuse to write over a file of the sweep's own, or one that it was made from."""
    of_analysis = (name for result in own.results for name in result.files)
    names = [layout.RESULTS, layout.RECIPE, layout.TRIALS, *table_names(), *of_analysis]
    paths = [folder / name for name in [*names, *listed_as_derived(folder)]]
    for origin in {id(one): one for one in origins_of(sweep.attrs, sweep.sizes["cell"])}.values():
        paths += (Path(one.original) for one in origin.files if one.original)
    contents = read_contents(folder / layout.RECIPE)
    paths += (Path(one.original) for one in (contents.files if contents else ()) if one.original)
    if any(file.resolve().is_relative_to(path.resolve()) for path in paths):
        raise UserError(f"{file} belongs to the sweep, or is one of its inputs. Name another file.")
