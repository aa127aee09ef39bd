from datetime import datetime, timedelta

import numpy as np
import pytest

import sim
from tests.sim.parts.graphs.test_moving import by_tick

pytestmark = pytest.mark.thinned(7)

STAMPS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y/%m/%d %H:%M",
    "%d.%m.%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%d-%b-%y %H:%M",
    "%b %d %H:%M:%S",
    "[%d/%b/%Y:%H:%M:%S +0100]",
    "%Y%m%d%H%M",
]


def random_contacts(seed):
    """In ticks of 5 minutes, over midnight at the end of a month."""
    rng = np.random.default_rng(seed)
    starts = np.r_[0, rng.integers(30, size=14)]
    rows = [(k % 5, (k + 1 + k // 5) % 5, s, s + rng.integers(4)) for k, s in enumerate(starts)]
    ticks = max(max(end, start + 1) for *_, start, end in rows)
    held = [{(a, b) for a, b, s, e in rows if s <= t < max(e, s + 1)} for t in range(ticks)]
    return rows, held


def stamp(tick, style):
    return (datetime(2024, 1, 31, 23) + timedelta(minutes=5 * int(tick))).strftime(style)


@pytest.mark.parametrize("gap", [",", " "], ids=["commas", "spaces"])
@pytest.mark.parametrize("style", STAMPS, ids=range(len(STAMPS)))
def test_a_contact_holds_from_its_start_to_its_end(file, style, gap):
    for seed in range(3):
        rows, held = random_contacts(seed)
        ends = {"end": lambda s, e: stamp(e, style), "duration_min": lambda s, e: 5 * (e - s)}
        for name, last in ends.items():
            lines = [(f"n{a}", f"n{b}", stamp(s, style), last(s, e)) for a, b, s, e in rows]
            text = "\n".join(
                gap.join(map(str, row)) for row in [("who", "whom", "start", name), *lines]
            )
            graph = sim.Contacts(path=file(text), directed=True, time_per_tick=300)
            assert by_tick(graph, len(held) + 1) == [*held, held[0]]


LAYOUTS = {
    "date and time apart": ("date,time,i,j", "{day},{clock},{a},{b}"),
    "between spaces": ("date time i j", "{day} {clock} {a} {b}"),
    "no header": ("", "{day} {clock} {a} {b}"),
    "no header, time last": ("", "{a},{b},{day},{clock}"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_time_of_day_is_never_dropped(file, name):
    (header, line), (rows, _) = LAYOUTS[name], random_contacts(0)
    lines = [
        line.format(day=stamp(s, "%Y-%m-%d"), clock=stamp(s, "%H:%M:%S"), a=a, b=b)
        for a, b, s, _ in rows
    ]
    graph = sim.Contacts(path=file("\n".join([header, *lines])), directed=True, time_per_tick=300)
    assert by_tick(graph, 20) == [{(a, b) for a, b, s, _ in rows if s == t} for t in range(20)]


@pytest.mark.parametrize(
    ("name", "ticks"),
    [
        ("intervals.csv", 100),
        ("yyyymmdd.csv", 4),
        ("date_space_time.txt", 292),
        ("us_dates.csv", 3),
    ],
)
def test_files_from_the_field(inputs, name, ticks):
    assert f"lasts {ticks} ticks" in sim.Contacts(path=inputs / f"contacts_{name}").notes()[-1]


def test_intervals_are_the_contacts_written_out(inputs):
    short, long = (
        sim.Contacts(path=inputs / f"contacts_intervals{n}.csv") for n in ("", "_expanded")
    )
    assert by_tick(short, 101) == by_tick(long, 101)


def test_keys_settle_what_is_unclear(file):
    path = file("t,i,j\n01/02/2026,a,b\n01/03/2026,b,a\n")
    with pytest.raises(sim.ModelError, match=r"line 2 .*graph\.dates=day_first"):
        sim.Contacts(path=path)
    for order, ticks in ("day_first", 29), ("month_first", 2):
        assert (
            f"{ticks} ticks"
            in sim.Contacts(path=path, dates=order, time_per_tick=86400).notes()[-1]
        )
    path = file("a b 10 2\nb c 11 4\n")
    with pytest.raises(sim.ModelError, match=r"line 1 .*graph\.duration=true"):
        sim.Contacts(path=path, columns=[2, 0, 1, 3])
    assert "5 ticks" in sim.Contacts(path=path, columns=[2, 0, 1, 3], duration=True).notes()[-1]
    with pytest.raises(sim.ModelError, match=r"time_per_tick=1e-09.*input_mb"):
        sim.Contacts(path=path, columns=[2, 0, 1, 3], duration=True, time_per_tick=1e-9).notes()


@pytest.mark.parametrize("style", ["%d-%b-%y", "%d %B %y", "%d/%m/%y"], ids=range(3))
def test_a_year_of_two_digits_does_not_depend_on_today(file, style):
    for year in range(1950, 2050):
        days = datetime(year, 12, 30), datetime(year + 1, 1, 14)
        text = f"time,source,target\n{days[0]:{style}},a,b\n{days[1]:{style}},b,a\n"
        graph = sim.Contacts(path=file(text, f"{year}.csv"), time_per_tick=86400, dates="day_first")
        assert "16 ticks" in " ".join(graph.notes()), year
