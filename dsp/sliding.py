"""The sliding view that the groove and notch decoders share."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_Number = TypeVar("_Number", bound=np.generic)


def slides(rows: NDArray[_Number], length: int) -> NDArray[_Number]:
    """As sliding_window_view along the last axis, but far quicker to make."""
    rows = np.ascontiguousarray(rows)
    shape = (*rows.shape[:-1], rows.shape[-1] - length + 1, length)
    return np.ndarray(shape, rows.dtype, rows, strides=(*rows.strides, rows.itemsize))
