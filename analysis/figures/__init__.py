"""Choose a sweep's figures from the keys that vary in it."""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd
import xarray as xr

from analysis.figures import (
    causes,
    comparisons,
    critical,
    finite,
    observed,
    paper,
    portrait,
    robustness,
    samples,
    search,
    snapshots,
    stability,
    trajectories,
)
from analysis.figures.rendering import Picture, render_all
from analysis.figures.style import Drawing, styled, with_key
from analysis.store import layout
from analysis.store.dataset import design_of
from analysis.tables.metrics import sign_of, varying
from analysis.tables.paper_cells import MissingCell, PaperCells
from analysis.tables.robustness import fault_shares


def draw_all(
    sweep: xr.Dataset, tables: dict[str, pd.DataFrame], processes: int = 1
) -> Iterator[Picture]:
    if sweep.done.any():
        with styled():
            yield from render_all(map(with_key, drawings(sweep, tables)), processes)


def drawings(sweep: xr.Dataset, tables: dict[str, pd.DataFrame]) -> Iterator[Drawing]:
    for draw in paper.FIGURES.get(sweep.attrs["paper_figures"], ()):
        with suppress(MissingCell):  # The table of claims says which.
            yield draw(PaperCells(sweep))
    if layout.CRITICAL_RATES in tables:
        yield from critical.critical_rates(
            tables[layout.CRITICAL_RATES], tables.get(layout.CRITICAL_FIT)
        )
        yield from stability.theory_against_agents(tables[layout.CRITICAL_RATES])
    yield from stability.loop_response(sweep)
    yield from portrait.portraits(sweep)
    summary = tables[layout.SUMMARY]
    if layout.FIXATION in tables:
        yield from finite.fixation_curves(tables[layout.FIXATION], summary, sweep.attrs["axes"])
        yield from finite.invasions(tables[layout.FIXATION])
    yield from finite.stationary(finite.laws_of(sweep))
    if layout.FRONT in tables:
        yield robustness.front(tables[layout.FRONT])
    if layout.TOLERATED in tables:
        yield robustness.against_faults(fault_shares(sweep, summary))
    if "design_of" in sweep:
        yield from robustness.designs(sweep)
    if layout.TRIALS in tables:
        yield search.progress(
            tables[layout.TRIALS], sweep.attrs["metric"], sign_of(sweep.attrs["goal"])
        )
        yield search.trade_off(tables[layout.TRIALS], summary)
    if layout.SENSITIVITY in tables:
        yield from causes.sensitivity(tables[layout.SENSITIVITY], sweep.attrs["metric"])
    if layout.EFFECTS in tables:
        yield from causes.effects(tables[layout.EFFECTS])
    if len(summary) > 1:
        yield comparisons.ranking(summary)
    if sampled := design_of(sweep).sampled:
        yield from samples.of_samples(summary, sampled)
    else:
        axes = varying(summary, sweep.attrs["axes"])
        yield from comparisons.curves(summary, axes)
        # Bisection gives each set-up rates of its own, which form no grid.
        if len(axes) > 1 and not (sweep.attrs["bisect"] and "clock.rate" in axes):
            yield comparisons.heat_maps(summary, axes)
    if "time" in sweep.dims:
        yield from trajectories.overview(sweep, summary)
    yield from observed.observed_series(sweep, summary)
    yield from snapshots.on_network(sweep, summary)
