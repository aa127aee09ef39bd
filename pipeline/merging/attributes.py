"""What the store of a merged sweep says of itself."""

import json
from collections.abc import Collection, Hashable, Sequence
from pathlib import PurePosixPath
from typing import Any

from analysis.store.dataset import design_of, opening_of
from analysis.store.layout import FORMAT
from analysis.store.single_runs import LABELS
from pipeline.config import builder
from pipeline.merging.cells import NONE, MergedCells
from pipeline.merging.sources import Source
from pipeline.recipe_records import Origin, as_attribute, origins_of
from pipeline.storage.provenance import provenance


def merged_attributes(
    sources: Sequence[Source], cells: MergedCells, variables: Collection[str]
) -> dict[str, Any]:
    """Return the attributes. The ranking and the report's opening are the first source's."""
    each = [source.sweep.attrs for source in sources]
    ranking = {"metric": "cost", "goal": "minimise"}
    if each[0]["metric"] in variables:
        ranking = {key: each[0][key] for key in ranking}
    precision = _if_shared([design_of(source.sweep).precision for source in sources], None)
    design = {"factors": cells.factors, "sampled": cells.sampled, "precision": precision}
    labels: dict[str, str] = {}
    for source in sources:
        labels = opening_of(source.sweep).get("labels", {}) | labels
    made_by = {json.dumps(one): one for source in sources for one in source.made_by}
    folders = (folder for one in each for folder in json.loads(one["search_folders"]))
    order = dict.fromkeys(name for one in each for name in one["order"])
    return {
        "format_version": FORMAT,
        "axes": cells.axes,
        "plays_neighbours": int(all(one.get("plays_neighbours") for one in each)),
        "order": [name for name in order if name in variables],
        "run_variables": json.dumps(_run_variables(sources)),
        "coordinates": " ".join([*cells.values, "label", *LABELS]),
        "paper_figures": _if_shared([one["paper_figures"] for one in each], ""),
        **ranking,
        "tuned_for": "",
        "tuned_goal": "",
        "bisect": max(one["bisect"] for one in each),
        "content_id": builder.digest([one["content_id"] for one in each]),
        "design": json.dumps(design),
        "opening": json.dumps(opening_of(sources[0].sweep) | {"labels": labels}),
        "provenance": json.dumps(provenance()),
        "runs_made_by": json.dumps(list(made_by.values())),
        "search_folders": json.dumps(list(dict.fromkeys(folders))),
    }


def merged_origins(
    sources: Sequence[Source],
    cells: MergedCells,
    variables: Collection[str],
    recipes: Sequence[str],
) -> str:
    """Return the attribute of the origins. A cell has that of the source whose config it has."""
    of_sources = [origins_of(one.sweep.attrs, one.sweep.sizes["cell"]) for one in sources]
    absent = [set(variables).difference(source.variables) for source in sources]
    origins: dict[Hashable, Origin] = {}
    numbers: dict[Hashable, list[int]] = {}
    for number, (source, cell) in enumerate(cells.firsts):
        origin = of_sources[source][cell]
        version = origin.version
        lacking: set[str] = set()
        for other, place in enumerate(cells.places[:, number]):
            if place != NONE:
                version = min(version, of_sources[other][place].version)
                lacking |= {*absent[other], *of_sources[other][place].lacking}
        group: Hashable = id(origin), version, frozenset(lacking)
        if group not in origins:
            recipe = str(PurePosixPath(recipes[source], origin.recipe))
            changes = {"recipe": recipe, "version": version, "lacking": sorted(lacking)}
            origins[group] = origin.model_copy(update=changes)
        numbers.setdefault(group, []).append(number)
    for group, origin in origins.items():
        origin.cells = numbers[group]
    return as_attribute(list(origins.values()))


def _run_variables(sources: Sequence[Source]) -> dict[str, list[str]]:
    names = dict.fromkeys(n for one in sources for n in [*one.in_every_run, *one.in_some_runs])
    every = [name for name in names if all(name in one.in_every_run for one in sources)]
    return {"every": every, "some": [name for name in names if name not in every]}


def _if_shared(values: Sequence[Any], otherwise: Any) -> Any:
    return values[0] if all(value == values[0] for value in values) else otherwise
