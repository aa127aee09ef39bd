"""Array types. Beside each stand its element type and dimensions in compiled code."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Vector = Annotated[NDArray[np.float64], "float64", 1]
Table = Annotated[NDArray[np.float64], "float64", 2]
Counts = Annotated[NDArray[np.int64], "int64", 1]
Flags = Annotated[NDArray[np.bool_], "boolean", 1]
Words = Annotated[NDArray[np.uint64], "uint64", 1]
# Unsigned, which spares compiled code the test for a negative index.
Indices = Annotated[NDArray[np.uint32], "uint32", 1]
IndexTable = Annotated[NDArray[np.uint32], "uint32", 2]

READ_ONLY = "read-only"
"""Marks an argument of a contract that is an input."""
SCRATCH = "scratch"
"""Marks the fields of a record that a user's kernel may write to. The others are inputs."""
Given = Annotated[Vector, READ_ONLY]

signed: Callable[[Any], Any] = np.int64
unsigned: Callable[[Any], Any] = np.uint64
