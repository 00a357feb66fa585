"""The `method` by which patients are enrolled."""

from ...allocation.design import Design
from ...stored_fields import Fields
from ..methods.settings import FIRST_COIN, LONGEST_BLOCK, METHODS, EnrolmentMethod
from .document import Document

OF_VERSION_1: Document = {"name": FIRST_COIN, "bias": 0.6, "block_sizes": [], "cuts": {}}


def write_method(method: EnrolmentMethod) -> Document:
    cuts = {name: list(points) for name, points in method.cuts.items()}
    return {"name": method.name, "bias": method.bias, "block_sizes": list(method.block_sizes), "cuts": cuts}


def read_method(fields: Fields, design: Design) -> EnrolmentMethod:
    bias, sizes, cuts = fields.one("bias", float), fields.many("block_sizes", int), fields.part("cuts")
    if bias > 1:
        fields.refuse("bias")
    if not all(0 < size <= LONGEST_BLOCK for size in sizes):
        fields.refuse("block_sizes")
    points = {name: _points(cuts, name, design) for name in cuts.values}
    return EnrolmentMethod(fields.choice("name", FIRST_COIN, *METHODS), bias, sizes, points)


def _points(cuts: Fields, name: str, design: Design) -> tuple[float, ...]:
    """These alone may be negative."""
    points = cuts.one(name, list)
    if name not in (design.covariates or ()) or not all(type(point) in (int, float) for point in points):
        cuts.refuse(name)
    return tuple(sorted(points))
