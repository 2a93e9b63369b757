"""What the peers share. Each is called with VOXELS.raw X Y Z u8|u16, and then its own arguments."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np


def arguments() -> tuple[np.ndarray, Path, list[str]]:
    """The voxels as (z, y, x), the folder to work in, and the other arguments."""
    raw, x, y, z, kind, *rest = sys.argv[1:]
    return np.fromfile(raw, {"u8": "u1", "u16": "<u2"}[kind]).reshape(int(z), int(y), int(x)), Path(raw).parent, rest


def least_seconds(runs: int, work: Callable[[], object]) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
