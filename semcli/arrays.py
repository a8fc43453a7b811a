"""Small helpers on numpy arrays."""

import numpy as np

Array = np.ndarray


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def ratio(top: Array | float, bottom: Array | float, otherwise: Array | float = 0.0) -> Array:
    """top / bottom, and `otherwise` where bottom is zero."""
    return np.where(bottom != 0, np.divide(top, bottom), otherwise)


def constant(value: float, shape: tuple[int, ...]) -> Array:
    """A read-only array of one value, which takes no memory however many routes it covers."""
    return np.broadcast_to(np.asarray(value), shape)


def compact(values: Array) -> Array:
    """The smallest array that broadcasts to `values`: arithmetic on it skips the axes that `constant` made."""
    if all(values.strides):
        return values
    return values[tuple(slice(0, 1) if step == 0 else slice(None) for step in values.strides)]


def diagonal(matrices: Array) -> Array:
    """The diagonals over the last two axes: local sales, or own-price slopes."""
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def abroad(routes: Array) -> Array:
    """A copy of an array by route with zero on the diagonal."""
    return np.where(np.eye(routes.shape[-1], dtype=bool), routes.dtype.type(0), routes)


def positive_sizes(sizes: Array) -> Array:
    """Sizes along the last axis, with the smallest positive one standing in for each zero."""
    smallest = np.where(sizes > 0, sizes, np.inf).min(axis=-1, keepdims=True, initial=np.inf)
    return np.where(sizes > 0, sizes, np.where(np.isfinite(smallest), smallest, 1.0))


def above_noise(excess: Array, size: Array) -> Array:
    """An excess, or zero where it is only the rounding of `size`."""
    return np.where(excess > 1e-9 * size, excess, 0.0)
