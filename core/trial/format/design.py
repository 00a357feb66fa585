"""The parts that define a trial: `design`, `method`, `valid_values` and `access`."""

from ...allocation.design import Design, Grouped, Rules
from ...problem.balance import Balance
from ...stored_fields import Fields
from ...table import Table
from ..content import Access
from ..methods.settings import LEGACY_COIN, MAX_BLOCK_SIZE, METHODS, EnrolmentMethod
from ..valid_values import Range, ValidValues
from .document import Document


def write_design(design: Design) -> Document:
    balance, rules = design.balance, design.rules
    return {
        "arms": list(design.arms),
        "covariates": list(design.covariates or ()),
        "id_column": design.id_column,
        "scaling": design.scaling,
        "missing": design.missing,
        "ratio": None if balance.ratio is None else list(balance.ratio),
        "sizes": None if balance.sizes is None else list(balance.sizes),
        "tolerance": balance.tolerance,
        "free": bool(balance.free),
        "closest_sizes": bool(design.closest_sizes),
        "strata": list(rules.strata),
        "together": _one_or_list(rules.together),
        "apart": _one_or_list(rules.apart),
        "assigned": rules.assigned,
        "allowed": rules.allowed,
        "criterion": design.criterion,
        "terms": list(design.terms),
        "weights": [{"covariate": name, "value": value} for name, value in design.weights.items()],
        "limits": [{"covariate": name, "value": value} for name, value in design.limits.items()],
        "cluster_trial": bool(design.cluster_trial),
    }


def _by_covariate(fields: Fields, key: str) -> dict[str, float]:
    return {each.one("covariate", str): each.one("value", float) for each in fields.parts(key)}


def _one_or_list(names: Grouped) -> str | list[str] | None:
    return names if names is None or isinstance(names, str) else list(names)


def _grouped(fields: Fields, key: str) -> Grouped:
    return fields.many(key, str) if isinstance(fields.values.get(key), list) else fields.optional(key, str)


def read_design(fields: Fields, table: Table) -> Design:
    balance = Balance(
        None if fields.is_null("ratio") else fields.many("ratio", float),
        None if fields.is_null("sizes") else fields.many("sizes", int),
        fields.one("tolerance", int),
        fields.one("free", bool),
    )
    rules = Rules(
        fields.many("strata", str),
        _grouped(fields, "together"),
        _grouped(fields, "apart"),
        fields.optional("assigned", str),
        fields.optional("allowed", str),
    )
    design = Design(
        arms=fields.many("arms", str),
        covariates=fields.many("covariates", str),
        id_column=fields.optional("id_column", str),
        balance=balance,
        scaling=fields.choice("scaling", "whitened", "standardized", "unit-ball", "raw"),
        missing=fields.choice("missing", "impute", "exclude"),
        rules=rules,
        closest_sizes=fields.one("closest_sizes", bool),
        criterion=fields.choice("criterion", "worst-case", "means"),
        terms=fields.many("terms", str),
        weights=_by_covariate(fields, "weights"),
        limits=_by_covariate(fields, "limits"),
        cluster_trial=fields.one("cluster_trial", bool),
    )
    balance.shares(len(design.arms))
    columns = {*(design.covariates or ()), *design.rules.columns, design.id_column} - {None}
    if not design.covariates or not columns <= set(table.names):
        fields.refuse("covariates")
    return design


def write_method(method: EnrolmentMethod) -> Document:
    cuts = {name: list(points) for name, points in method.cuts.items()}
    return {"name": method.name, "bias": method.bias, "block_sizes": list(method.block_sizes), "cuts": cuts}


def read_method(fields: Fields, design: Design) -> EnrolmentMethod:
    bias = fields.one("bias", float)
    sizes = fields.many("block_sizes", int)
    cuts = fields.part("cuts")
    if bias > 1:
        fields.refuse("bias")
    if not all(0 < size <= MAX_BLOCK_SIZE for size in sizes):
        fields.refuse("block_sizes")
    points = {name: _points(cuts, name, design) for name in cuts.values}
    return EnrolmentMethod(fields.choice("name", LEGACY_COIN, *METHODS), bias, sizes, points)


def _points(cuts: Fields, name: str, design: Design) -> tuple[float, ...]:
    """Unlike most stored numbers, these may be negative."""
    points = cuts.one(name, list)
    if name not in (design.covariates or ()) or not all(type(point) in (int, float) for point in points):
        cuts.refuse(name)
    return tuple(sorted(points))


def write_valid_values(valid: ValidValues) -> Document:
    return {
        "ranges": {name: list(ends) for name, ends in valid.ranges.items()},
        "levels": {name: list(levels) for name, levels in valid.levels.items()},
    }


def read_valid_values(fields: Fields, design: Design) -> ValidValues:
    ranges = fields.part("ranges")
    levels = fields.part("levels")
    if not {*ranges.values, *levels.values} <= {*(design.covariates or ()), *design.rules.strata}:
        fields.refuse("ranges" if ranges.values else "levels")
    return ValidValues(
        {name: _range(ranges, name) for name in ranges.values}, {name: levels.many(name, str) for name in levels.values}
    )


def _range(ranges: Fields, name: str) -> Range:
    ends = ranges.one(name, list)
    if len(ends) != 2 or not all(end is None or type(end) in (int, float) for end in ends):
        ranges.refuse(name)
    return ends[0], ends[1]


def write_access(access: Access) -> Document:
    return {
        "blinded": access.blinded,
        "passphrase": access.passphrase,
        "recruiter_passphrase": access.recruiter_passphrase,
        "choices": {name: list(levels) for name, levels in access.choices.items()},
    }


def read_access(fields: Fields) -> Access:
    choices = fields.part("choices")
    return Access(
        fields.one("blinded", bool),
        fields.optional("passphrase", str),
        fields.optional("recruiter_passphrase", str),
        {name: choices.many(name, str) for name in choices.values},
    )
