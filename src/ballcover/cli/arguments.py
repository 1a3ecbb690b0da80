"""From the flags to the arguments of `solve`, which checks them and has the defaults."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ballcover.cli.inputs import Inputs
from ballcover.cli.source import given
from ballcover.cli.wording import in_command_words
from ballcover.inputs import quantities
from ballcover.inputs.combinations import IN_PLACE_OF_K
from ballcover.model.errors import InputError
from ballcover.model.options import PER_POINT, PER_SITE

RADII = ("max_radius", "min_radius")

_AS_TYPED = (
    *("objective", "centers", "exponent", "serve", "units"),
    *("method", "guesses", "polish"),
    *("time_limit", "work_limit", "gap", "seed", "n_jobs", "checkable"),
)


def from_flags(args: Namespace, unit: str | None) -> dict[str, Any]:
    """All but X, k and what comes from files. `unit` is that of the distances, if it is known."""
    arguments = given(args, *_AS_TYPED)
    if args.outliers is not None:
        arguments["outliers"] = int(args.outliers) if args.outliers.isdecimal() else args.outliers
    with in_command_words(args):
        for name, text in given(args, *PER_SITE, *PER_POINT).items():
            if quantities.is_quantity(text):
                arguments[name] = length(name, text, unit) if name in RADII else _amount(name, text)
    return arguments


def for_inputs(args: Namespace, inputs: Inputs) -> dict[str, Any]:
    """All but X and k."""
    with in_command_words(args):
        from_files = inputs.arguments()
    return from_flags(args, inputs.units) | from_files


def length(name: str, text: str, unit: str | None) -> float:
    """A distance in `unit`. Only where that is known may `text` have a unit of its own."""
    return quantities.distance(name, text, "geo" if unit else None, unit)


def _amount(name: str, text: str) -> float:
    if (value := quantities.number(text)) is None:
        raise InputError(f"{name} must be a number without a unit, or a column; got {text!r}.")
    return value


def k(args: Namespace, suggested: int | None = None) -> int | None:
    """`suggested` is the file's own k, which counts only where a k is needed."""
    is_optional = given(args, *IN_PLACE_OF_K) and args.objective != "uncovered"
    return args.k if args.k is not None or is_optional else suggested
