"""From the flags to the arguments of `solve`, which checks them and has the defaults."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ballcover.cli import quantities
from ballcover.cli.inputs import Inputs
from ballcover.cli.source import PER_ITEM, flag, given
from ballcover.model.errors import InputError

_AS_TYPED = (
    *("objective", "centers", "exponent"),
    *("method", "guesses", "polish"),
    *("time_limit", "work_limit", "seed", "n_jobs"),
)


def from_flags(args: Namespace, metric: str, n_points: int) -> dict[str, Any]:
    """All but X, k and what comes from files."""
    arguments = given(args, *_AS_TYPED)
    if args.gap is not None:
        arguments["gap"] = float(quantities.share("--gap", args.gap))
    if args.outliers is not None:
        arguments["outliers"] = quantities.outliers(args.outliers, n_points)
    for name, text in given(args, *PER_ITEM).items():
        if not quantities.is_quantity(text):
            continue
        if name == "max_radius":
            arguments[name] = quantities.distance("the radius", text, metric)
        else:
            arguments[name] = quantities.amount(flag(name), text)
    return arguments


def for_inputs(args: Namespace, inputs: Inputs) -> dict[str, Any]:
    """All but X and k."""
    return from_flags(args, inputs.points.metric, len(inputs.points.kept)) | inputs.arguments()


def k(args: Namespace, suggested: int | None = None) -> int | None:
    """`suggested` is the file's own k, which counts only where a k is needed."""
    if args.k is not None or given(args, "max_radius", "opening_cost"):
        return args.k
    if suggested is None:
        raise InputError("-k is required, unless --max-radius or --opening-cost is given.")
    return suggested
