"""The shipped data files. Their sources are in data/SOURCES.md."""

from functools import cache
from importlib.resources import files

import numpy as np

from services.engine.arrays import Floats


@cache
def read_table(name: str) -> dict[str, Floats]:
    """A file's columns by heading, read-only."""
    heading, *lines = (files("services.engine.markets") / "data" / f"{name}.csv").read_text("utf-8").split()
    columns = np.array([line.split(",") for line in lines], dtype=np.float64).T
    columns.flags.writeable = False
    return dict(zip(heading.split(","), columns, strict=True))
