"""`ballcover evaluate`: the user's own plan beside the best one."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ballcover import api
from ballcover.cli import arguments, summary
from ballcover.cli.inputs import Inputs
from ballcover.cli.plans import Plan, read_plan
from ballcover.cli.running import exit_status, read_for
from ballcover.cli.saving import COVER_EXTENSIONS, Outputs
from ballcover.cli.source import Source
from ballcover.cli.terminal import LiveLine, counted, figure, table
from ballcover.cli.wording import in_command_words
from ballcover.describe import Description, amounts
from ballcover.io.write import kinds
from ballcover.io.write.cover import Cover
from ballcover.model.errors import InputError, Interrupted
from ballcover.runtime.tolerances import RECOMPUTE


def run(args: Namespace) -> int:
    if args.plan == "-":
        raise InputError("--plan takes a file, not standard input.")
    source = Source.from_flags(args)
    outputs = Outputs(args, source, "-o", COVER_EXTENSIONS, ["clusters"], kept=[Path(args.plan)])
    inputs = read_for(args, source)
    points = inputs.points
    kinds.check_suited(args.output, points)
    plan, options = read_plan(args, inputs), arguments.for_inputs(args, inputs)
    with LiveLine("solving", args.quiet) as line, in_command_words(args, inputs.with_names):
        try:
            found = api.evaluate(
                points.X, plan.centers, args.k, radius=plan.radius, **options, progress=line.follow
            )
        except Interrupted as interruption:
            if (found := interruption.result) is None:
                raise
    cover = _best_cover(inputs, plan, found)
    words = cover.description(points)
    remarks = list(_comparison(found, words))
    saved = outputs.deliver(
        lambda: {**cover.result.to_dict(), "evaluation": _document(found, plan)},
        lambda path: outputs.write_covers(path, points, [cover], remarks=remarks),
        chain(
            summary.of_inputs(inputs),
            summary.of_conversions(args, points.metric, inputs.units),
            _of_plan(args.plan, inputs, plan, found, words),
            ["", "The best plan found:"],
            summary.of_cover(cover, points.columns, inputs.units),
            ["", *remarks],
        ),
        [cover.result],
    )
    return exit_status(found.best, saved)


def _best_cover(inputs: Inputs, plan: Plan, found: api.Evaluation) -> Cover:
    """The best plan may stand on centres of the given one that follow the files' own sites."""
    best, points, record = found.best, inputs.points, inputs.record()
    listed = len(inputs.sites.argument) if inputs.sites else len(points.kept)
    sites, chosen = best.options.sites, best.center_indices
    if chosen is None or best.centers is None or sites is None or len(sites) == listed:
        return inputs.cover(replace(best, source=record))
    own = inputs.cover(replace(best, center_indices=np.minimum(chosen, listed - 1))).center_names
    added = dict(zip(map(tuple, plan.centers.tolist()), plan.names, strict=True))
    names = [
        name if site < listed else added[tuple(sites[site].tolist())]
        for site, name in zip(chosen, own or [], strict=True)
    ]
    # No file has all these sites, so `verify` must take them from the result.
    record = {name: value for name, value in record.items() if "sites" not in name}
    record["columns"] = {
        n: text for n, text in record.get("columns", {}).items() if n != "required"
    }
    return Cover(replace(best, source=record), points.X, points.kept, names)


def _of_plan(
    file: str, inputs: Inputs, plan: Plan, found: api.Evaluation, words: Description
) -> Iterator[str]:
    terms = words.terms
    yield " ".join([f"{counted(len(plan.names), 'centre')} from {file}.", *plan.notes]).strip()
    yield ""
    yield "Your plan:"
    yield ""
    sizes = np.bincount(found.labels + 1, minlength=len(plan.names) + 1)[1:]
    rows = zip(plan.names, map("{:,}".format, sizes), map(figure, found.radii), strict=True)
    yield from table(["center", "points", amounts.titled("radius", terms.unit)], rows, ("center",))
    if len(found.missed):
        yield ""
        places = summary.of_places(inputs, found.missed)
        yield f"It misses {terms.points(len(found.missed))}: {places}"


def _comparison(found: api.Evaluation, words: Description) -> Iterator[str]:
    best, terms = found.best, words.terms
    whole = f"{terms.point}s" if best.options.weights is None else terms.demand

    def share(value: float, rounding: amounts.Rounding = math.floor) -> str:
        return amounts.percent(value, rounding)

    yours = f"Your plan serves {share(found.served)} of the {whole}"
    if best.objective == "uncovered":
        yield f"{yours}. The best plan found serves {share(best.served)}."
        return
    if best.objective == "count":
        yield f"{yours}, with {terms.balls(round(found.cost))}."
    else:
        yield f"{yours}, with a {terms.cost_name} of {terms.cost(found.cost)}."
    if found.saving > RECOMPUTE:
        limit = "" if best.status == "optimal" else f" than {share(found.most_saving, math.ceil)}"
        yield f"The best plan found saves {share(found.saving)} of that. None saves more{limit}."
    elif found.saving < -RECOMPUTE:
        yield f"The best plan found under these rules has {terms.cost(best.cost)}, which is more."
    elif best.status == "optimal":
        yield "No plan does it with fewer." if best.objective == "count" else "No plan does better."
    else:
        most = share(found.most_saving, math.ceil)
        yield f"No better plan was found. None saves more than {most}."


def _document(found: api.Evaluation, plan: Plan) -> dict[str, Any]:
    figures = {name: getattr(found, name) for name in ("cost", "served", "saving", "most_saving")}
    lists = {name: getattr(found, name).tolist() for name in ("radii", "missed", "labels")}
    return {**figures, "centers": plan.names, **lists}
