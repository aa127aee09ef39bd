"""The one list of sections, from which the tables, the figures and the report are made."""

from collections.abc import Iterator

import xarray as xr

from analysis.figures.style import Drawing
from analysis.sections.base import Results, Section, Tables
from analysis.sections.basins import Basins
from analysis.sections.causes import Effects, Sensitivity
from analysis.sections.finite import Fixation, Stationary
from analysis.sections.networks import Designs, Faults, Wirings
from analysis.sections.paper import Claims, Literature
from analysis.sections.paths import Equilibria, Paths, Portraits, Snapshots, States
from analysis.sections.ranking import Comparisons, Ranking, Search
from analysis.sections.rare_mutation import RareMutation
from analysis.sections.rest_points import RestPoints
from analysis.sections.roads import Roads
from analysis.sections.stability import CriticalRates, Loop
from analysis.sections.teams import Kinds, Travel

SECTIONS: list[Section] = [
    Ranking(),
    Claims(),
    Literature(),
    CriticalRates(),
    Fixation(),
    RareMutation(),
    Stationary(),
    RestPoints(),
    Basins(),
    Faults(),
    Roads(),
    Sensitivity(),
    Search(),
    Effects(),
    Comparisons(),
    Wirings(),
    Designs(),
    Loop(),
    Portraits(),
    Paths(),
    Kinds(),
    Travel(),
    Snapshots(),
    Equilibria(),
    States(),
]
"""The sections stand in the order of the report, except that those which lead come first."""


def tabulate(sweep: xr.Dataset, given: Tables | None = None) -> Results:
    """Find the sections that apply, and make their tables. `given` are tables read from files."""
    results = Results(sweep, dict(given or {}))
    for section in SECTIONS:
        if not section.applies(results):
            continue
        tables = {name: table for name, table in section.tables(results).items() if len(table)}
        if tables or not section.files:
            results.tables |= tables
            results.sections.append(section)
    results.sections.sort(key=lambda section: not section.leads(results))
    return results


def drawings(results: Results) -> Iterator[Drawing]:
    """Yield every section's figures, each marked with its section."""
    if not results.sweep.done.any():
        return
    for section in results.sections:
        for drawing in section.figures(results):
            yield drawing._replace(section=section.anchor)


def table_names() -> list[str]:
    """Return the files of every table that any sweep may have."""
    return [name for section in SECTIONS for name in section.files]
