"""Random games, written in each style and read back."""

import io
import re
import string

import numpy as np
import pandas as pd
import pytest

import sim

pytestmark = pytest.mark.thinned(7)

NAMES = ["Hawk", "Dove", "Tit for tat", "Grim", "Zoë", "All D", "Pavlov", "Mean", "Sly"]


def frame(A, names=True):
    index, columns = (NAMES[:size] if names else None for size in A.shape)
    return pd.DataFrame(A, index, columns)


def paired(pattern):
    return lambda A, B: frame(np.vectorize(pattern.format)(A, B))


def typed(table, gap):
    rows = [["", *table.columns], *([name, *row] for name, row in table.iterrows())]
    return "\n".join(gap.join(row) for row in rows)


def meetings(A, B):
    return [(NAMES[i], NAMES[j], A[i, j].item(), B[i, j].item()) for i, j in np.ndindex(A.shape)]


def tournament(A, B):
    return pd.DataFrame(meetings(A, B), columns=["player", "opponent", "score", "opponent score"])


def workbook(table, engine):
    table.to_excel(file := io.BytesIO(), engine=engine, startrow=1, startcol=1)
    return file.getvalue()


def nfg_of_payoffs(A, B):
    numbers = " ".join(f"{a} {b}" for a, b in zip(A.T.flat, B.T.flat, strict=True))
    return f'NFG 1 R "a \\"game\\"" {{ "Row" "Column" }} {{ {len(A)} {len(A.T)} }}\n\n{numbers}\n'


def nfg_of_outcomes(A, B):
    sides = ("{ " + " ".join(f'"{name}"' for name in NAMES[:size]) + " }" for size in A.shape)
    pairs = list(zip(A.T.flat, B.T.flat, strict=True))
    outcomes = sorted({*pairs} - {(0, 0)})
    listed = "\n".join(f'{{ "" {a}, {b} }}' for a, b in outcomes)
    numbers = " ".join(str([(0, 0), *outcomes].index(pair)) for pair in pairs)
    return f'NFG 1 R "" {{ "1" "2" }}\n{{ {" ".join(sides)} }}\n""\n{{\n{listed}\n}}\n{numbers}\n'


def in_blocks(A, heading, label):
    blocks = []
    for start in range(0, len(A.T), 3):
        columns = range(start + 1, min(start + 3, len(A.T)) + 1)
        rows = (
            label(n) + " ".join(f"{v:9.4f}" for v in row)
            for n, row in enumerate(A[:, start:][:, :3], 1)
        )
        blocks.append("\n".join([heading(columns), *rows]))
    return "\n".join(blocks)


def matlab(A):
    def heading(c):
        return f"\n  Columns {c[0]} through {c[-1]}\n" if len(c) > 1 else f"\n  Column {c[0]}\n"

    return ">> A\n\nA =\n\n   1.0e+02 *\n" + in_blocks(A / 100, heading, lambda n: "")


def with_totals(A):
    table = frame(A).assign(Total=A.sum(axis=1))
    return pd.concat([table, table.sum().to_frame("Total").T]).to_csv()


def shuffled_columns(A):
    return frame(A).iloc[:, ::-1].rename(columns=str.upper).to_csv()


SINGLE = {
    "csv": lambda A: frame(A).to_csv(),
    "bare": lambda A: frame(A).to_csv(header=False, index=False, sep=" ", float_format="%.2f"),
    "abroad": lambda A: frame(A).to_csv(sep=";", decimal=","),
    "pandas": lambda A: frame(A, False).to_string(),
    "pandas named": lambda A: frame(A).rename(index=str.lower).to_string(col_space=14),
    "pandas wrapped": lambda A: frame(A, False).to_string(line_width=24),
    "numpy": lambda A: np.array2string(A, max_line_width=24),
    "numpy repr": lambda A: np.array_repr(A.T, max_line_width=30) + ".T",
    "matlab code": lambda A: "A = [" + "; ".join(" ".join(map(str, r)) for r in A.T) + "]';",
    "matlab": matlab,
    "r": lambda A: in_blocks(A, lambda c: "  ".join(f"[,{n}]" for n in c), "[{},] ".format),
    "totals": with_totals,
    "columns by name": shuffled_columns,
    "title and note": lambda A: f"Table 2\n\n{frame(A).to_csv()}\nNote: from 1984, and rounded\n",
    "long": lambda A: tournament(A, A).iloc[:, :3].to_csv(),
    "tuples": lambda A: "\n".join(str(row[:3]) for row in meetings(A, A)),
    "xlsx": lambda A: workbook(frame(A), "openpyxl"),
    "ods": lambda A: workbook(frame(A), "odf"),
}
PAIRED = {
    **{
        f"cells {number}": lambda A, B, pattern=pattern: paired(pattern)(A, B).to_csv()
        for number, pattern in enumerate(
            ["{},{}", "({}, {})", "[{};{}]", "{} / {}", "{} {}", "{}|{}"]
        )
    },
    "unquoted brackets": lambda A, B: typed(paired("({},{})")(A, B), ","),
    "unquoted": lambda A, B: typed(paired("{},{}")(A, B), ","),
    "unquoted semicolons": lambda A, B: typed(paired("{};{}")(A, B), ","),
    "tabs": lambda A, B: typed(paired("{}, {}")(A, B), "\t"),
    "spaces": lambda A, B: "\n".join(map(" ".join, paired("{}, {}")(A, B).values)),
    "nested": lambda A, B: str(np.dstack([A, B]).tolist()),
    "two matrices": lambda A, B: f"Row player:\n{A}\n\nColumn player:\n{B}\n",
    "nfg payoffs": nfg_of_payoffs,
    "nfg outcomes": nfg_of_outcomes,
    "long": lambda A, B: tournament(A, B).to_csv(index=False),
    "tuples": lambda A, B: "\n".join(str((row[:2], row[2:])) for row in meetings(A, B)),
    "xlsx": lambda A, B: workbook(paired("{},{}")(A, B), "openpyxl"),
}


def random_matrix(rng, *shape):
    return (
        rng.integers(-9, 30, shape) if rng.random() < 0.5 else rng.integers(-900, 900, shape) / 100
    )


def seeds(style):
    return map(np.random.default_rng, range(4 if style in ("xlsx", "ods") else 25))


@pytest.mark.parametrize("style", SINGLE)
def test_a_matrix(file, style):
    for rng in seeds(style):
        A = random_matrix(rng, *[rng.integers(2, 10)] * 2)
        np.testing.assert_array_equal(sim.MatrixGame(A=file(SINGLE[style](A))).A, A)


@pytest.mark.parametrize("style", PAIRED)
@pytest.mark.long
def test_both_matrices(file, style):
    for rng in seeds(style):
        A, B = random_matrix(rng, 2, *rng.integers(2, 6, 2))
        game = sim.BimatrixGame(A=file(PAIRED[style](A, B)))
        np.testing.assert_array_equal([game.A, game.B], [A, B])
        A = random_matrix(rng, *[len(A)] * 2)
        np.testing.assert_array_equal(sim.MatrixGame(A=file(PAIRED[style](A, A.T))).A, A)


@pytest.mark.parametrize("style", [name for name in SINGLE if name not in ("xlsx", "ods")])
def test_a_stray_line_is_named_or_refused(file, style):
    for rng in seeds(style):
        A = random_matrix(rng, 4, 4)
        lines = SINGLE[style](A).split("\n")
        words = ["".join(rng.choice([*string.ascii_lowercase], 5)), str(rng.integers(99))]
        stray = rng.choice([" ", ",", ";"]).join(rng.choice(words, rng.integers(1, 4)))
        place = rng.integers(len(lines) + 1)
        lines.insert(place, stray)
        try:
            game = sim.MatrixGame(A=file("\n".join(lines)))
        except sim.ModelError:
            continue
        np.testing.assert_array_equal(game.A, A)
        notes = " ".join(game.reading)
        assert re.search(rf"remark: (\d+, )*{place + 1}\b", notes) or words[0] in notes, lines


def test_thousands_and_losses_in_brackets(file):
    for rng in seeds(""):
        A = rng.integers(-3_000_000, 3_000_000, (3, 3)) // 10 ** rng.integers(0, 4, (3, 3))
        A[0, 0] = 1_000_000
        for mark in ",", ".", " ", "'":
            cells = np.vectorize(lambda v: f"{v:,}" if v > 0 else f"({-v:,})")(A)
            text = frame(np.char.replace(cells, ",", mark)).to_csv()
            np.testing.assert_array_equal(sim.MatrixGame(A=file(text)).A, A)
