"""Random numbers that depend on the seed and the path's index alone.

Paths come in fixed groups, each with its own generator, which draws year by year for the whole group. So neither
the way a simulation is cut into chunks nor its horizon changes what a path sees.
"""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from services.engine.arrays import Floats

GROUP = 128


class Stream(IntEnum):
    """Independent sources of randomness. The numbers are part of every stored result's reproducibility."""

    SHOCKS = 0
    CHOICES = 1
    JUMPS = 2
    DEATHS = 3


def by_group(
    seed: int, stream: tuple[int, ...], first_path: int, count: int, draw: Callable[[np.random.Generator], Floats]
) -> Floats:
    """Join `draw`'s arrays, each with a last axis of GROUP paths, and cut out the paths asked for."""
    first_group, offset = divmod(first_path, GROUP)
    groups = range(first_group, (first_path + max(count, 1) - 1) // GROUP + 1)
    seeds = (np.random.SeedSequence(seed, spawn_key=(*stream, group)) for group in groups)
    drawn = [draw(np.random.Generator(np.random.PCG64(each))) for each in seeds]
    return np.concatenate(drawn, axis=-1)[..., offset : offset + count]


def normals(seed: int, first_path: int, count: int, years: int, width: int) -> Floats:
    """Standard normal shocks, [years, width, paths]."""
    return by_group(seed, (Stream.SHOCKS,), first_path, count, lambda rng: rng.standard_normal((years, width, GROUP)))


def uniforms(seed: int, first_path: int, count: int, rows: int) -> Floats:
    """Uniform draws on [0, 1), [rows, paths]."""
    return by_group(seed, (Stream.CHOICES,), first_path, count, lambda rng: rng.random((rows, GROUP)))


def square_root(covariance: Floats) -> Floats:
    """The symmetric square root, which is unique and, unlike Cholesky's, exists for a singular covariance."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


def mix(matrix: Floats, shocks: Floats) -> Floats:
    """matrix @ shocks, for shocks of [..., width, paths]. BLAS would round differently for different path counts."""
    mixed = matrix[:, :1] * shocks[..., :1, :]
    for column in range(1, matrix.shape[1]):
        mixed += matrix[:, column, None] * shocks[..., column, None, :]
    return mixed
