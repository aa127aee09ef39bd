"""Find the layout, read the columns, choose among them, and check the result."""

import re

import numpy as np

from sim.io.delimited import Row, line_numbers
from sim.io.formats.base import Parsed, Source, ambiguous, with_directions
from sim.io.formats.edge_list import checks
from sim.io.formats.edge_list.body import Body
from sim.io.formats.edge_list.columns import choose_pair, rival_pairs
from sim.io.formats.edge_list.layout import Layout, find_layout, words_of
from sim.io.formats.edge_list.times import beside_dates, read_times, with_whole_stamps
from sim.io.formats.edge_list.weights import keys_in, read_weights
from sim.io.notes import left_out
from sim.io.text import as_word
from sim.runtime.errors import ModelError

TITLE = "an edge list"


def read(source: Source) -> Parsed:
    """Read the graph in an edge list."""
    source = with_whole_stamps(source) if source.timed else source
    table = source.table
    layout = find_layout(source)
    rows = table.plain_head[layout.start :]
    notes: list[str] = []
    if not rows:
        raise ModelError("it holds no edges")
    if source.timed:
        layout = beside_dates(layout, rows[0])
    if source.header is None and not layout.heading and len(rows) > 2 and _may_count(rows):
        layout, notes = _past_counts(source, layout)
        rows = table.plain_head[layout.start :]
    sample = [*rows, *table.spread]
    rivals = [] if layout.is_certain else rival_pairs(sample, layout.columns)
    kind = _direction_column(layout.heading, sample)
    body = Body(table, rows, sorted({*layout.columns, *kind}.union(*rivals)))
    pair = choose_pair(sample, body.values, layout.columns, rivals)
    if pair != layout.columns:
        notes.append(f"column {layout.columns[0]} is taken for a time, and the next two for nodes")
    elif not layout.is_certain:
        checks.check_unnamed_columns(table, layout, [*rows, *body.unusual])

    everything = body.numbering.names
    used = np.flatnonzero(np.bincount(np.r_[body.values[pair[0]], body.values[pair[1]]]))
    listed = [everything[number] for number in used.tolist()]
    names = set(listed)
    irregular = [name for name in listed if not checks.is_plain_number(name)]
    checks.check_rows(table, layout, pair, names)
    if not source.columns:
        checks.check_for_stray_words(table, layout, pair, irregular, len(names))
    if source.header is None and not layout.heading:
        notes += checks.check_for_pandas_header(table, rows, body)
    top = layout.heading.number if layout.heading else 0
    marked = [row for row in [*table.head, *body.marked] if row.is_marked]
    tagged = [row for row in marked if row.number > top and checks.is_edge(row, pair, names)]
    ends = [np.r_[body.values[c], body.numbering.of([r.fields[c] for r in tagged])] for c in pair]
    checks.check_spelling(table, pair, irregular, names)

    skipped = {row.number for row in [*table.plain_head[: layout.start], *marked]}
    numbers = sorted(skipped - {row.number for row in tagged})
    if numbers:
        notes.append(f"lines read as a header, title or comment: {line_numbers(numbers)}")
    times = read_times(source, layout, pair, tagged) if source.timed else None
    two_way = np.full(len(ends[0]), any(map(_declares_undirected, marked)))
    for column in kind:
        directions = body.values[column]
        said = [
            n
            for n in np.unique(directions)
            if re.search("undirected|mutual", as_word(everything[n]))
        ]
        two_way[: len(directions)] = np.isin(directions, said)
    taken = {*pair, *(times.columns if times else ())}
    weights = read_weights(source, layout, taken, tagged)
    read_columns = {*taken, *kind, None if source.weights is False else weights.column}
    unused = _unused(source, layout.heading, [*sample, *body.unusual], read_columns)
    if unused:
        notes.append(f"the nodes are in columns {pair[0]} and {pair[1]}")
    nodes = _only_used(body.numbering.names, ends)
    parsed = with_directions(*nodes, two_way, notes, weights.texts)._replace(unused=unused)
    if times is None:
        return parsed
    checks.check_time_is_no_node(
        sample, min(times.columns) if layout.time is None else layout.time, pair
    )
    spans = np.array([times.starts, times.starts if times.ends is None else times.ends])
    spans = spans if parsed.undirected else np.c_[spans, spans[:, two_way]]
    return parsed._replace(times=spans, notes=parsed.notes + times.notes)


def _unused(
    source: Source, heading: Row | None, rows: list[Row], read_columns: set[int | None]
) -> list[str]:
    """Return a note that names every other column, by its heading or else its position."""
    keys = keys_in(rows)
    if keys:
        return left_out("edge attribute", source.unused_among(keys))
    filled = {column for row in rows for column, text in enumerate(row.fields) if text.strip("{}")}
    # The rows are a sample, so a column with a heading counts though it seems empty.
    headings = heading.fields if heading and not heading.is_marked else []
    filled.update(column for column, text in enumerate(headings) if text)
    others = sorted(column for column in filled if column not in read_columns)
    fits = heading is not None and heading.width > max(column or 0 for column in read_columns)
    named = heading if heading and fits else Row(0, "", [])
    return left_out("column", [named.field(column) or column for column in others])


def _only_used(
    names: list[str], ends: list[np.ndarray]
) -> tuple[list[str], np.ndarray, np.ndarray]:
    is_used = np.bincount(np.concatenate(ends), minlength=len(names)) > 0
    number = (is_used.cumsum() - 1).astype(np.int32)
    kept = [names[old] for old in np.flatnonzero(is_used).tolist()]
    return kept, number[ends[0]], number[ends[1]]


def _direction_column(heading: Row | None, sample: list[Row]) -> list[int]:
    """Return the place of Gephi's column `Type`, if there is one."""
    words = words_of(heading) if heading else []
    columns = [column for column, word in enumerate(words) if word in ("type", "direction")]
    directions = {"directed", "undirected", "mutual"}
    return [c for c in columns if directions & {as_word(row.field(c)) for row in sample}][:1]


def _declares_undirected(comment: Row) -> bool:
    return bool(re.match(r"[\s#%]*undirected( graph\b| network\b|\W*$)", comment.line, re.I))


def _may_count(rows: list[Row]) -> bool:
    first = rows[0].fields[: rows[0].width]
    return len(first) <= 3 and all(field.isdecimal() and len(field) < 19 for field in first)


def _past_counts(source: Source, layout: Layout) -> tuple[Layout, list[str]]:
    """Pass over a first row that counts the nodes and the edges below it."""
    table = source.table
    first, *rows = table.plain_head[layout.start :]
    counts = list(map(int, first.fields[: first.width]))
    ends = [row.field(c) for row in [*rows, *table.spread] for c in layout.columns]
    highest = max((int(end) for end in ends if end.isdecimal() and len(end) < 19), default=0)
    # Counting a long table's rows is slow, and most first rows fail without it.
    if max(counts) < len(rows) / 2 or (min(counts) < highest and max(counts) <= highest):
        return layout, []
    edges = table.count_plain_rows() - layout.start - 1
    for place, count in enumerate(counts):
        others = counts[:place] + counts[place + 1 :]
        is_placed = len(counts) == 2 or place == 2  # Three counts are rows, columns and entries.
        if is_placed and edges in (count, 2 * count) and sum(others) >= len(set(ends)):
            if max(counts) <= max(highest + 1, max(others)) and first.width == rows[0].width:
                raise ambiguous(first, {"graph.header=true": "counts"} | checks.EDGE_OR_NOT)
            note = f"line {first.number} is taken to count the nodes and edges"
            return layout._replace(heading=first._replace(fields=[]), start=layout.start + 1), [
                note
            ]
    return layout, []
