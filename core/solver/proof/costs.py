"""What the provers' steps cost."""

from .counts import CountModel


def node_cost(model: CountModel) -> float:
    """Work units for one node, fitted to Clarabel's timings."""
    (patterns, arms), terms = model.allowed.shape, len(model.metric)
    return estimated_node_cost(patterns, arms, terms, len(model.tallies), model.pool is not None)


def estimated_node_cost(patterns: int, arms: int, terms: int, tallies: int, pooled: bool = False) -> float:
    entries = terms * (terms + 1) / 2
    dense = arms * (entries + tallies)
    columns = patterns * arms * (12 + 2.3 * entries + 2 * tallies) * max(1, arms / 4)
    return 3000 + columns + 0.008 * patterns * dense**2 + (0.05 if pooled else 0.02) * arms * entries**3
