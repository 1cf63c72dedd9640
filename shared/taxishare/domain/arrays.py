"""Names for the NumPy arrays that the rules pass around."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

Points: TypeAlias = Floats
"""Any shape whose last axis is (latitude, longitude), in WGS 84 degrees."""

_Number = TypeVar("_Number", np.int64, np.float64)


def in_pairs(first: NDArray[_Number], second: NDArray[_Number]) -> NDArray[_Number]:
    """The two broadcast, and make a new last axis. For small arrays, `np.stack` is far slower."""
    pairs = np.empty((*np.broadcast(first, second).shape, 2), dtype=np.result_type(first, second))
    pairs[..., 0], pairs[..., 1] = first, second
    return pairs
