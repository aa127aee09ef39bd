"""The two analysis stages. Both read a sweep's folder and nothing else."""

import json
from pathlib import Path

import pandas as pd
import xarray as xr

from analysis.drawing_lock import drawing_lock
from analysis.errors import StoreError
from analysis.store import derived, layout
from analysis.store.atomic import replacing, write_text
from analysis.store.dataset import design_of, open_store
from analysis.tables.claims import evaluate_claims
from analysis.tables.critical_fit import critical_rates, fit_power_laws
from analysis.tables.effects import effects
from analysis.tables.literature import compare_with_literature
from analysis.tables.metrics import per_cell, per_run
from analysis.tables.robustness import fault_shares, front, tolerated
from analysis.tables.sensitivity import sensitivity
from analysis.tables.spreadsheet import write_csv
from analysis.tables.states import equilibria_reached, final_states, fixations


def tabulate(sweep: xr.Dataset) -> dict[str, pd.DataFrame]:
    tables = {layout.METRICS: per_run(sweep), layout.SUMMARY: per_cell(sweep)}
    if "x_tail" in sweep:
        tables[layout.STATES] = final_states(sweep)
        if not sweep.attrs.get("plays_neighbours") and len(reached := equilibria_reached(sweep)):
            tables[layout.EQUILIBRIA] = reached
    if sweep.attrs["paper_figures"] == "literature":
        tables[layout.LITERATURE] = compare_with_literature(sweep)
    elif sweep.attrs["paper_figures"]:
        tables[layout.CLAIMS] = evaluate_claims(sweep)
    if sweep.attrs["bisect"] and len(rates := critical_rates(sweep)):
        tables[layout.CRITICAL_RATES] = rates
        if len(fit := fit_power_laws(rates)):
            tables[layout.CRITICAL_FIT] = fit
    if "fixation_probability" in sweep:
        tables[layout.FIXATION] = fixations(sweep)
    is_sampled = bool(design_of(sweep).sampled)
    if not is_sampled and len(wirings := front(sweep, tables[layout.SUMMARY])):
        tables[layout.FRONT] = wirings
    if not is_sampled and len(shares := fault_shares(sweep, tables[layout.SUMMARY])):
        tables[layout.TOLERATED] = tolerated(shares)
    if (found := effects(sweep)) is not None:
        tables[layout.EFFECTS] = found
    if "sobol_cells" in sweep:
        tables[layout.SENSITIVITY], tables[layout.SENSITIVITY_NOISE] = sensitivity(sweep)
    return tables


def analyze(folder: Path) -> tuple[xr.Dataset, dict[str, pd.DataFrame]]:
    """Write the tables. Return the sweep with them, and with a search's trials if it has any."""
    sweep = open_store(folder)
    tables, objective = tabulate(sweep), sweep.attrs["tuned_for"]
    for name, table in tables.items():
        write_csv(table, folder / name)
    if objective and (folder / layout.TRIALS).exists():
        tables[layout.TRIALS] = _read_trials(folder / layout.TRIALS, objective)
    return sweep, tables


def draw(folder: Path, processes: int = 1) -> None:
    """Write the tables, the figures and the report."""
    from analysis.figures import draw_all
    from analysis.report.answer import answer
    from analysis.report.page import render_report

    sweep, tables = analyze(folder)
    with drawing_lock():
        pictures = list(draw_all(sweep, tables, processes))
    files = {
        f"{layout.FIGURES}/{picture.name}.{kind}": data
        for picture in pictures
        for kind, data in (("pdf", picture.pdf), ("png", picture.png))
    }
    names = (*tables, *files, layout.ANSWER, layout.REPORT)
    derived.discard_derived(folder, keep=names)
    derived.record_derived(folder, list(names), finished=False)
    (folder / layout.FIGURES).mkdir(exist_ok=True)
    for name, data in files.items():
        with replacing(folder / name) as file:
            file.write(data)
    write_text(folder / layout.ANSWER, json.dumps(answer(sweep, tables), indent=1))
    with replacing(folder / layout.REPORT) as file:
        file.writelines(map(str.encode, render_report(sweep, tables, pictures)))
    derived.record_derived(folder, list(names), finished=True)


def _read_trials(path: Path, objective: str) -> pd.DataFrame:
    try:
        trials = pd.read_csv(path, encoding="utf-8-sig")
        numbers = list(dict.fromkeys(["trial", "cost", "peak", objective]))
        return trials[numbers].astype(float).assign(feasible=trials["feasible"].astype(bool))
    except (ValueError, KeyError):
        raise StoreError(f"{path} has been changed. Run `popsweep tune` again.") from None
