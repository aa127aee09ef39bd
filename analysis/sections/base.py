"""The contract of a section: one topic's tables, figures and sentences."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd
import xarray as xr

from analysis.figures.style import Drawing
from analysis.store.layout import SUMMARY
from analysis.store.own_results import OwnAnalysis

Tables = dict[str, pd.DataFrame]
"""The keys are the names of the tables' files."""


@dataclass
class Results:
    """A sweep, with the sections that apply to it and their tables."""

    sweep: xr.Dataset
    tables: Tables = field(default_factory=dict)
    sections: list["Section"] = field(default_factory=list)
    own: OwnAnalysis = field(default_factory=OwnAnalysis)
    """What the author has added. Their metrics are already in the sweep."""
    warnings: list[str] = field(default_factory=list)
    """What a user should know of the files that were written."""

    @property
    def summary(self) -> pd.DataFrame:
        """Return a row for each cell."""
        return self.tables[SUMMARY]


class Section:
    """One topic. The files, the report, its navigation and the terminal are made from these.

    A subclass sets `title`, and writes whichever of the methods it needs.
    """

    title: ClassVar[str]
    """Its heading, and its entry in the navigation."""
    about: ClassVar[str] = ""
    """A sentence or two under the heading, on how to read its tables."""
    needs: ClassVar[str] = ""
    """The stored variable without which it does not apply."""
    files: ClassVar[Mapping[str, str]] = {}
    """What each table holds, by its file's name."""
    other_files: ClassVar[Mapping[str, str]] = {}
    """The files that the sweep itself writes on this topic, each with what it holds."""
    template: ClassVar[str] = "tables.html"
    """What lays it out in the report."""
    is_answer: ClassVar[bool] = False
    """Whether a sweep that has it was made for its sake, so that no cell is "best"."""
    is_general: ClassVar[bool] = False
    """Whether any sweep has it, so that its sentences give way to those of an answer."""
    sums_up: ClassVar[bool] = False
    """Whether the sweep's other findings only serve it, so that it speaks for them all."""
    is_always_said: ClassVar[bool] = False
    """Whether its sentences open the report and reach the terminal, whatever else was found."""

    def applies(self, results: Results) -> bool:
        """Return whether the sweep has this topic. The tables of earlier sections are at hand."""
        return not self.needs or self.needs in results.sweep

    def leads(self, results: Results) -> bool:
        """Return whether it comes before the ranking."""
        return self.is_answer

    def tables(self, results: Results) -> Tables:
        """Return its tables. If it has `files` and all are empty, the section is left out."""
        return {}

    def shown(self, results: Results) -> list[pd.DataFrame]:
        """Return the tables as the report shows them."""
        return [results.tables[name] for name in self.files if name in results.tables]

    def figures(self, results: Results) -> Iterable[Drawing]:
        """Return its figures. At least one run has finished."""
        return ()

    def sentences(self, results: Results) -> Iterable[str]:
        """Return what it found, for the opening of the report and for the terminal."""
        return ()

    def brief(self, results: Results) -> str:
        """Return one line for the terminal, where its sentences would be too many."""
        return ""

    @property
    def anchor(self) -> str:
        """Return its place in the report's address."""
        return type(self).__name__.lower()
