"""Array types. The last axis of an array runs over paths, unless its comment says otherwise."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Value = TypeVar("Value")


def map_arrays(value: Value, change: Callable[[NDArray[Any]], NDArray[Any]]) -> Value:
    """A copy of a dataclass with `change` applied to each array in it, however deeply nested."""
    if isinstance(value, np.ndarray):
        return cast(Value, change(value))
    if not hasattr(value, "__dataclass_fields__"):
        return value
    return type(value)(**{name: map_arrays(part, change) for name, part in vars(value).items()})


def take(value: Value, index: Ints | slice) -> Value:
    """Select along the last axis of each array in a dataclass. An axis of length 1 stands for all and is kept."""
    if isinstance(index, slice):
        return map_arrays(value, lambda array: array if array.shape[-1] == 1 else array[..., index])
    # Unlike indexing, `take` leaves the paths side by side in memory.
    return map_arrays(value, lambda array: array if array.shape[-1] == 1 else array.take(index, axis=-1))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom` for amounts of money, and 0 where there is next to none to divide by."""
    return top / np.where(bottom > 1e-9, bottom, np.inf)
