"""The paper's claims, each as checks on the stored runs.

A comparison is paired by seed. It holds if the 95% interval of the difference lies wholly on
the claimed side of zero, fails if wholly on the other, and is otherwise inconclusive.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import pandas as pd
import xarray as xr

from analysis.store.dataset import configs, network_field
from analysis.tables.metrics import interval
from analysis.tables.paper_cells import SCHEDULES, MissingCell, PaperCells

HOLDS = "holds"
FAILS = "fails"
INCONCLUSIVE = "inconclusive"
NOT_EVALUATED = "not evaluated"
EARLY_TICKS = 1000
VANISHED = 0.01
"""A hundredth of the floor that 3,000 agents set."""


class Check(NamedTuple):
    """One measurement that bears on a claim of the paper, with its verdict."""

    check: str
    measured: str
    check_verdict: str
    counts: bool = True
    """Otherwise it only stands beside those that do."""


def evaluate_claims(sweep: xr.Dataset) -> pd.DataFrame:
    """Return a row for each check. A claim is as good as its worst check."""
    cells = PaperCells(sweep)
    rows = []
    numbers = [3] if sweep.attrs["paper_figures"] == "rates" else list(_CLAIMS)
    for number in numbers:
        statement, checks_of = _CLAIMS[number]
        try:
            checks = list(checks_of(cells))
        except MissingCell as error:
            checks = [Check("", str(error), NOT_EVALUATED)]
        verdicts = {check.check_verdict for check in checks if check.counts}
        verdict = next(v for v in (NOT_EVALUATED, FAILS, INCONCLUSIVE, HOLDS) if v in verdicts)
        claim = {"claim": number, "statement": statement, "verdict": verdict}
        rows += [claim | check._asdict() for check in checks]
    return pd.DataFrame(rows)


def _below(what: str, smaller: xr.DataArray, larger: xr.DataArray) -> Check:
    difference = interval(larger - smaller)
    verdict = _verdict(holds=difference.low > 0, fails=difference.high <= 0)
    measured = f"{interval(smaller):.4g} against {interval(larger):.4g}"
    return Check(what, f"{measured}; difference {difference:.4g}", verdict)


def _settling(what: str, cell: xr.Dataset, expected: bool) -> Check:
    settled = int(cell.settling_time.count())
    runs = int(cell.done.sum())
    agreeing = settled if expected else runs - settled
    verdict = _verdict(holds=agreeing == runs, fails=2 * agreeing < runs)
    amplitude = f"tail amplitude {interval(cell.tail_amplitude):.3g}"
    return Check(what, f"{settled} of {runs} runs settle; {amplitude}", verdict)


def _censored(cell: xr.Dataset, metric: str) -> xr.DataArray:
    """Return a time for each finished run.

    A time that never came counts as the horizon, which is a lower bound on it.
    """
    return cell[metric].fillna(configs(cell)[0]["horizon"]).where(cell.done)


def _early_backlog(cell: xr.Dataset) -> xr.DataArray:
    return cell.q.sel(time=slice(0, EARLY_TICKS)).max("task").mean("time")


def _descends_sooner(first: xr.Dataset, second: xr.Dataset, names: str) -> Iterator[Check]:
    times = (_censored(cell, "descent_time") for cell in (first, second))
    yield _below(f"ticks to get halfway down: {names}", *times)
    backlogs = _early_backlog(first), _early_backlog(second)
    yield _below(f"mean b over the first {EARLY_TICKS} ticks: {names}", *backlogs)


def _fast_start(cells: PaperCells) -> Iterator[Check]:
    fast = cells.constant(1)
    slow = cells.constant(0.01)
    yield from _descends_sooner(fast, slow, "rate 1 below rate 0.01")
    yield _below("peak: rate 1 below rate 0.01", fast.peak, slow.peak)


def _fast_oscillates(cells: PaperCells) -> Iterator[Check]:
    fast = cells.constant(1)
    slow = cells.constant(0.01)
    yield _settling("rate 1 does not settle", fast, expected=False)
    yield _below("tail amplitude: rate 0.01 below rate 1", slow.tail_amplitude, fast.tail_amplitude)
    yield _below("tail: rate 0.01 below rate 1", slow["tail"], fast["tail"])
    informed = cells.constant(1, "Perfect")
    yield _settling("rate 1 settles with perfect information", informed, expected=True)


def _distance_shrinks(cells: PaperCells) -> Iterator[Check]:
    """Yield the checks that the distance to equilibrium shrinks with the rate.

    The theorem is about an infinite population, so the mean field decides where there is one.
    """
    by_rate = cells.by_rate("Consensus", max(cells.populations(), default=0))
    if len(by_rate) < 2:
        raise MissingCell("there are not two constant rates with consensus estimates")
    limits = {rate: network_field(cell, "tail_distance") for rate, cell in by_rate.items()}
    has_field = all(value is not None and value.notnull() for value in limits.values())
    distances = {rate: float(v) for rate, v in limits.items() if has_field and v is not None}
    for (slow, lower), (fast, higher) in pairwise(distances.items()):
        verdict = HOLDS if lower < max(higher, VANISHED) else FAILS
        what = f"mean field's tail distance: rate {slow:g} below rate {fast:g}, or vanished"
        yield Check(what, f"{lower:.3g} against {higher:.3g}", verdict)
    if distances:
        rate, distance = next(iter(distances.items()))
        what = f"mean field's tail distance at rate {rate:g}: vanished, that is below {VANISHED}"
        yield Check(what, f"{distance:.3g}", HOLDS if distance < VANISHED else INCONCLUSIVE)
    for (slow, below), (fast, above) in pairwise(by_rate.items()):
        what = f"agents' tail distance: rate {slow:g} below rate {fast:g}"
        yield _below(what, below.tail_distance, above.tail_distance)._replace(counts=not has_field)


def _schedules_converge(cells: PaperCells) -> Iterator[Check]:
    for name in SCHEDULES:
        cell = cells.schedule(name)
        yield _below(f"({name}): final rate below the first", cell.final_rate, cell.rate[:, 0])
        yield _settling(f"({name}) settles", cell, expected=True)


def _a_overshoots(cells: PaperCells) -> Iterator[Check]:
    for name in "bc":
        rebounds = cells.schedule(name).rebound, cells.schedule("a").rebound
        yield _below(f"rebound: ({name}) below (a)", *rebounds)


def _b_descends_faster(cells: PaperCells) -> Iterator[Check]:
    yield from _descends_sooner(cells.schedule("b"), cells.schedule("a"), "(b) below (a)")


def _c_is_slowest(cells: PaperCells) -> Iterator[Check]:
    for name in "ab":
        times = (_censored(cells.schedule(which), "settling_time") for which in (name, "c"))
        yield _below(f"settling time (the horizon if never): ({name}) below (c)", *times)


_CLAIMS: dict[int, tuple[str, Callable[[PaperCells], Iterator[Check]]]] = {
    1: ("Rate 1 lowers b sooner than rate 0.01, which overshoots more at first.", _fast_start),
    2: ("In the long run rate 1 oscillates, with a higher b than rate 0.01.", _fast_oscillates),
    3: ("The long-run distance shrinks as the constant rate falls (Theorem 1).", _distance_shrinks),
    4: ("Under (a), (b) and (c) the rate falls and the state converges.", _schedules_converge),
    5: ("Schedule (a) overshoots most.", _a_overshoots),
    6: ("Schedule (b) descends faster early on than (a).", _b_descends_faster),
    7: ("Schedule (c) takes longest to converge.", _c_is_slowest),
}


def _verdict(holds: bool, fails: bool) -> str:
    """Return the verdict of a check, which is inconclusive unless it clearly holds or fails."""
    if holds:
        return HOLDS
    return FAILS if fails else INCONCLUSIVE
