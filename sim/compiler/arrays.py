"""Array types. The text beside each is its type in compiled code."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Vector = Annotated[NDArray[np.float64], "float64[::1]"]
Table = Annotated[NDArray[np.float64], "float64[:, ::1]"]
Counts = Annotated[NDArray[np.int64], "int64[::1]"]
Flags = Annotated[NDArray[np.bool_], "boolean[::1]"]
Words = Annotated[NDArray[np.uint64], "uint64[::1]"]
# Unsigned, which spares compiled code the test for a negative index.
Indices = Annotated[NDArray[np.uint32], "uint32[::1]"]
IndexTable = Annotated[NDArray[np.uint32], "uint32[:, ::1]"]
