"""Loads the kernels, or on first use compiles them, before anyone waits for them."""

from functools import partial

import numpy as np
import pandas as pd

from .api import allocate
from .design import Rules


def warm_up() -> None:
    """Makes a few tiny allocations of simulated patients, which between them call every kernel."""
    rng = np.random.default_rng(0)
    patients = pd.DataFrame({"x": rng.normal(size=34), "y": rng.normal(size=34), "site": ["a", "b"] * 17})
    run = partial(allocate, patients, covariates=["x", "y"], seed=0, solver="clarabel")
    run(arms=2, rules=Rules(strata=["site"]), effort=0.001)
    run(arms=3, criterion="means", pool=4, effort=0.001)
    run(arms=2, gap=0, slack=0, effort=0.3)
