"""Loads the kernels, or on first use compiles them, before anyone waits for them."""

import numpy as np
import pandas as pd

from .api import allocate
from .design import Rules


def warm_up() -> None:
    """Makes a few tiny allocations of simulated patients, which between them call every kernel."""
    rng = np.random.default_rng(0)
    patients = pd.DataFrame({"x": rng.normal(size=26), "y": rng.normal(size=26), "site": ["a", "b"] * 13})
    allocate(patients, 2, ["x", "y"], rules=Rules(stratify="site"), effort=0.001, seed=0, solver="clarabel")
    allocate(patients, 3, ["x"], effort=0.001, pool=4, seed=0, solver="clarabel")
    allocate(patients, 2, ["x", "y"], effort=0.1, gap=0, slack=0, seed=0, solver="clarabel")
