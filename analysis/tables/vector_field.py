"""The stored portraits' flow, as shares and their rates of change."""

import numpy as np
import pandas as pd
import xarray as xr

_STRIDE = 2
"""Every second node of the stored grid, which gives steps of 0.05."""


def vector_fields(sweep: xr.Dataset) -> pd.DataFrame:
    """Return rows for the first cell with each portrait. Shares are within their populations."""
    numbers, firsts = np.unique(sweep.portrait_of.values, return_index=True)
    tables = []
    for number, cell in zip(numbers[numbers >= 0], firsts[numbers >= 0], strict=True):
        flow = sweep.flow.values[number, ::_STRIDE, ::_STRIDE]
        x, change = _in_shares(sweep.portrait_shape.values[number], flow)
        columns = {"cell": cell, "label": sweep.label.values[cell]}
        columns |= {f"x{n}": values for n, values in enumerate(x.round(12) + 0, start=1)}
        columns |= {f"dx{n}/dt": values + 0 for n, values in enumerate(change, start=1)}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables) if tables else pd.DataFrame()


def _in_shares(shape: str, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return x and dx/dt, each by strategy and node, from the two shares that a portrait has."""
    nodes = np.linspace(0, 1, len(flow))
    u, v = (grid.ravel() for grid in np.meshgrid(nodes, nodes, indexing="ij"))
    du, dv = flow.reshape(-1, 2).T
    if shape == "triangle":
        inside = u + v <= 1 + 1e-9
        return np.array([1 - u - v, u, v])[:, inside], np.array([-du - dv, du, dv])[:, inside]
    x = np.array([1 - u, u, 1 - v, v])
    change = np.array([-du, du, -dv, dv])
    return (x, change) if shape == "square" else (x[:2, v == 0], change[:2, v == 0])
