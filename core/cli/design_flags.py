"""The flags that describe a design and the solver's settings."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING

from ..errors import EvenArmsError
from .actions import AddToList, Once
from .reading import split_names

if TYPE_CHECKING:
    from ..allocation.design import Design, MissingPolicy
    from ..problem.balance import Balance
    from ..solver.settings import Settings
    from ..table import Table


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("covariates").add_argument
    add(
        "--covariates",
        action=AddToList,
        metavar="A,B",
        help="the columns to balance (default: suggested from the table)",
    )
    add("--terms", action=AddToList, metavar="TERM,TERM", help="extra model terms, as in 'age^2,log(crp),age*sex'")
    add("--log", action=AddToList, metavar="COL[,COL]", help="balance a skewed covariate by its logarithm instead")
    add("--id", metavar="COL", help="the column that identifies a patient")
    add(
        "--scaling",
        choices=("whitened", "standardized", "unit-ball", "raw"),
        default="whitened",
        help="default: whitened",
    )
    add("--exclude-missing", action="store_true", help="exclude rows with a missing covariate instead of imputing it")


def add_criterion_flags(parser: argparse.ArgumentParser, limits: bool = True) -> None:
    add = parser.add_argument_group("balance criterion").add_argument
    add(
        "--criterion",
        choices=("worst-case", "means"),
        default="worst-case",
        help="worst-case: E-optimality (default); means: balance only the covariate means",
    )
    add("--weights", action=AddToList, metavar="COL=W,...", help="covariate weights for --criterion means (default: 1)")
    if limits:
        add("--limits", action=AddToList, metavar="COL=D,...", help="the largest allowed difference between arm means")
        add("--cluster-trial", action="store_true", help="randomise the groups of --together as clusters")


def add_balance_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("arm sizes (equal unless given)").add_argument
    add("--ratio", metavar="2:1:1", help="the allocation ratio")
    add("--sizes", metavar="N,N", help="the exact number of patients in each arm")
    add("--tolerance", type=int, default=0, metavar="N", help="let each arm size deviate by up to N patients")
    add("--free", action="store_true", help="allow any sizes for which the model is estimable")


def add_rule_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("rules, in any combination").add_argument
    add("--strata", action=AddToList, metavar="COL[,COL]", help="apply the allocation ratio within each stratum")
    add("--together", action=AddToList, metavar="COL[,COL]", help="patients with the same values share an arm")
    add("--apart", action=AddToList, metavar="COL[,COL]", help="patients with the same values go to different arms")
    add("--assigned", action=Once, metavar="COL", help="a column of fixed assignments; blank cells are allocated")
    add("--allowed", action=Once, metavar="COL", help="the arms a patient may receive, separated by semicolons")


def add_solver_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solver").add_argument
    add(
        "--slack",
        type=float,
        help="fraction of λ that may be traded for better balance of means (default: 0.005 if whitened, else 0)",
    )
    add("--gap", type=float, default=1e-4, help="target optimality gap (default: 0.0001)")
    add("--effort", type=float, help="search budget; 1 is about 2 s (default: 1, or a third of a longer time limit)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long")
    add("--seed", type=int, metavar="N", help="random seed, to reproduce a run (default: from the operating system)")
    add(
        "--pool",
        type=int,
        metavar="R",
        help="constrained randomisation: select at random from R candidate allocations; use 1000 for a real trial",
    )
    add(
        "--min-dimension",
        type=float,
        metavar="D",
        help="the candidates' least effective dimension, a measure of randomness (default: up to 32; 0 for no floor)",
    )
    add("--solver", choices=("auto", "mosek", "clarabel"), default="auto", help="for the SDP nodes (default: auto)")
    add("--method", choices=("full", "paper"), default="full", help="paper: plain SDP branch-and-bound, for teaching")


def arms_from(text: str) -> tuple[str, ...]:
    from ..allocation.design import arm_names

    return arm_names(int(text) if text.strip().isdecimal() else text.split(","))


def balance_from(args: argparse.Namespace) -> Balance:
    from ..problem.balance import Balance, parse_ratio, parse_sizes

    sizes = None if args.sizes is None else parse_sizes(args.sizes)
    return Balance(None if args.ratio is None else parse_ratio(args.ratio), sizes, args.tolerance, args.free)


def _items(text: str | None, table: Table) -> tuple[str, ...]:
    """Splits at the commas that are not part of a column's name."""
    whole = sorted((re.escape(name) for name in table.names if "," in name), key=len, reverse=True)
    found = re.findall(f"(?:{'|'.join([*whole, '[^,]'])})+", text or "", re.IGNORECASE)
    return tuple(item.strip() for item in found if item.strip())


def _by_covariate(args: argparse.Namespace, flag: str, table: Table) -> dict[str, float]:
    values = {}
    for item in _items(getattr(args, flag, None), table):
        name, _, value = item.rpartition("=")
        if not name or not re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value):
            raise EvenArmsError(f"“{item}” must be a column and a non-negative number, as in --{flag} age=2.")
        values[name.strip()] = float(value)
    return values


def model_from(args: argparse.Namespace, table: Table, balance: Balance) -> Design:
    """The design that the model flags describe, without its arms."""
    from ..allocation.design import Design
    from ..covariates.extras import logarithms

    covariates = None if args.covariates is None else tuple(split_names(args.covariates, table))
    missing: MissingPolicy = "exclude" if args.exclude_missing else "impute"
    return Design(
        covariates=covariates,
        id_column=args.id,
        balance=balance,
        scaling=args.scaling,
        missing=missing,
        criterion=getattr(args, "criterion", "worst-case"),
        terms=(*_items(args.terms, table), *logarithms(split_names(getattr(args, "log", None) or "", table))),
        weights=_by_covariate(args, "weights", table),
        limits=_by_covariate(args, "limits", table),
        cluster_trial=getattr(args, "cluster_trial", False),
    )


def design_from(args: argparse.Namespace, table: Table, arms: tuple[str, ...]) -> Design:
    """Needs the model, balance and rule flags."""
    from dataclasses import replace

    from ..allocation.design import Rules

    strata, together, apart = (split_names(text or "", table) for text in (args.strata, args.together, args.apart))
    rules = Rules(strata, together, apart, args.assigned, args.allowed)
    return replace(model_from(args, table, balance_from(args)), arms=arms, rules=rules)


def settings_from(args: argparse.Namespace) -> Settings:
    from ..solver.bounding.backend import choose_backend
    from ..solver.settings import Settings

    choose_backend(args.solver)  # refuses MOSEK without a licence before any work is done
    search = (args.slack, args.effort, args.gap, args.time_limit, args.seed, args.solver, args.method)
    return Settings(*search, pool=args.pool, min_dimension=args.min_dimension)
