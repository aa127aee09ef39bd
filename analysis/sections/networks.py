"""Designed networks, and what their messages buy."""

from collections.abc import Iterator
from typing import ClassVar

from analysis.figures import robustness
from analysis.figures.style import Drawing
from analysis.sections.base import Results, Section, Tables
from analysis.store.dataset import design_of, each_setting
from analysis.store.layout import NETWORKS
from analysis.tables.robustness import front

FRONT = "front.csv"


class Wirings(Section):
    """The front of messages against cost."""

    title = "Messages against cost"
    about = (
        "Each at its best clock. It is on the front unless another with no more messages costs "
        "less and settles as often. No choice among its links, and no weights, beat the least lag."
    )
    files: ClassVar = {
        FRONT: "each way of sending, with its messages and its cost at its best clock"
    }

    def applies(self, results: Results) -> bool:
        return not design_of(results.sweep).sampled

    def tables(self, results: Results) -> Tables:
        return {FRONT: front(results.sweep, results.summary)}

    def figures(self, results: Results) -> Iterator[Drawing]:
        yield robustness.front(results.tables[FRONT])


class Designs(Section):
    """Networks before and after their wiring."""

    title = "Designed networks"
    other_files: ClassVar = {NETWORKS: "the first seed's designed networks, as GraphML"}

    def applies(self, results: Results) -> bool:
        wirings = each_setting(results.sweep, "wiring")
        return any(one != "null" and "AsDrawn" not in one for one in set(wirings))

    def figures(self, results: Results) -> Iterator[Drawing]:
        if "design_of" in results.sweep:  # Large networks are written, but not drawn.
            yield from robustness.designs(results.sweep)
