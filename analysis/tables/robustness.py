"""Which way of sending gives most for its messages, and how many faults a set-up stands."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import configs, each_setting, kind_of, swept_keys, with_role
from analysis.tables.critical_bracket import settles
from analysis.tables.key_values import in_words, varying

_SPARING = ("estimator.threshold", "estimator.quantum", "estimator.period")
"""Beside the wiring, the keys that trade messages against cost."""


def front(sweep: xr.Dataset, summary: pd.DataFrame) -> pd.DataFrame:
    """Return the best clock for each way of sending in each setting.

    The best is the cheapest of those that settle most.

    It is on the front unless another with no more messages costs less and settles as often.
    """
    sparing = [key for key in varying(summary, swept_keys(sweep)) if key in _SPARING]
    wirings = [_wiring_in_words(json.loads(one) or {}) for one in each_setting(sweep, "wiring")]
    if len(set(wirings)) < 2 and not sparing:
        return pd.DataFrame()
    as_set = summary[sparing].replace({"estimator.period": {1: np.nan}})
    ways = pd.Series(in_words(as_set, sparing), summary.index).str.replace("estimator.", "")
    ways = ways.str.cat(wirings, ", ").str.strip(", ") if len(set(wirings)) > 1 else ways
    table = _with_setting(sweep, summary, sparing).assign(wiring=ways.replace("", "always sent"))
    table = table.assign(clock=in_words(summary, _keys(sweep, summary, ("clock",), True)))
    table = table.assign(messages_mean=_messages(sweep, summary))
    table = table[table.edges_mean.notna()].sort_values(["unsettled", "cost_mean"], kind="stable")
    best = table.drop_duplicates(["graph_setting", "setting", "wiring"]).sort_values("cell")
    best = best[best.duplicated(["graph_setting", "setting"], keep=False)]
    is_beaten = [
        (
            (best.graph_setting == row.graph_setting) & (best.setting == row.setting)
            & (best.messages_mean <= row.messages_mean) & (best.cost_mean < row.cost_mean)
            & (best.unsettled <= row.unsettled)
        ).any()
        for row in best.itertuples()
    ]  # fmt: skip
    means = ["messages", "edges", "mean_lag", "least_lag", "cost"]
    if "stability_limit" in sweep:
        means.append("stability_limit")
    columns = {"graph_setting": "graph"} | {f"{name}_mean": name for name in means}
    shown = ["cell", "graph_setting", "setting", "wiring", "clock", *list(columns)[1:]]
    best = best[[*shown, "settled", "runs"]].rename(columns=columns)
    return best.assign(on_front=np.logical_not(is_beaten))


def _messages(sweep: xr.Dataset, summary: pd.DataFrame) -> pd.Series:
    """Return the cells' numbers of messages.

    Where none were counted, as in older stores, the links for each agent stand for them.
    """
    links = summary.edges_mean / list(map(float, each_setting(sweep, "agents")))
    is_counted = "messages" in with_role(sweep, "metric") and summary.messages_mean.any()
    return summary.messages_mean if is_counted else links


def fault_shares(sweep: xr.Dataset, summary: pd.DataFrame) -> pd.DataFrame:
    """Return the cells along `faults.fraction`, each with the rest of its set-up in words."""
    if "faults.fraction" not in summary or summary["faults.fraction"].nunique() < 2:
        return pd.DataFrame()
    others = _keys(sweep, summary, ("estimator", "case"), False)
    table = summary.assign(
        faults=[kind_of(config, "faults").lower() for config in configs(sweep)],
        estimator=in_words(summary, _keys(sweep, summary, ("estimator",), True)),
        setting=in_words(
            summary, [key for key in others if key not in ("faults", "faults.fraction")]
        ),
        share=summary["faults.fraction"],
    )
    return table[table.share.notna() & (table.runs > 0)].sort_values("share", kind="stable")


def tolerated(shares: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Return the largest share up to which most runs settle, and the next that was tried.

    Beside them stand the cost and this metric, at the least share and at the greatest.
    """
    rows = []
    keys = ["faults", "setting", "estimator"]
    for names, cells in shares.groupby(keys):
        stands = np.cumprod([settles(cell.settled, cell.runs) for cell in cells.itertuples()]) > 0
        ends = {"tolerated": cells.share[stands].max(), "fails_at": cells.share[~stands].min()}
        for name in ("cost", metric):
            ends[f"{name}_at_least_share"] = cells[f"{name}_mean"].iloc[0]
            ends[f"{name}_at_most"] = cells[f"{name}_mean"].iloc[-1]
        ends |= {"least_share": cells.share.iloc[0], "most_share": cells.share.iloc[-1]}
        rows.append(dict(zip(keys, names, strict=True)) | ends)
    return pd.DataFrame(rows)


def _keys(
    sweep: xr.Dataset, summary: pd.DataFrame, groups: tuple[str, ...], inside: bool
) -> list[str]:
    keys = varying(summary, swept_keys(sweep))
    return [key for key in keys if (key.partition(".")[0] in groups) == inside]


def _with_setting(sweep: xr.Dataset, summary: pd.DataFrame, apart: list[str]) -> pd.DataFrame:
    others = _keys(sweep, summary, ("wiring", "clock", "graph", "case"), False)
    return summary.assign(
        graph_setting=in_words(summary, _keys(sweep, summary, ("graph",), True)),
        setting=in_words(summary, [key for key in others if key not in apart]),
    )


def _wiring_in_words(node: dict[str, Any]) -> str:
    name = node.get("_target_", "").rpartition(".")[2].replace("AsDrawn", "as drawn").lower()
    given = (f"{key} {value:g}" for key, value in node.items() if isinstance(value, int | float))
    return ", ".join([name, *given])
