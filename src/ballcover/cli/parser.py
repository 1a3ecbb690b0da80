"""The commands, and which flags each takes."""

from __future__ import annotations

import argparse
import re
from functools import partial
from typing import Any, NoReturn

from ballcover.cli import file_flags, flags
from ballcover.model.errors import InputError
from ballcover.runtime.version import __version__

_ABOUT = """\
Cover points with as few, as small or as well-placed circles as possible, and
prove how far from the best possible that answer can be."""

# The first line of each is also shown by `ballcover --help`.
_EXAMPLES = {
    "fewest": """\
  ballcover fewest places.csv --radius 60 --units mi -o plan.html
  ballcover fewest places.csv --radius 50km --weights population --serve 95% \\
      --sites towers.csv --required built -o plan.xlsx""",
    "most": "  ballcover most places.csv -k 10 --radius 50km --weights population",
    "solve": """\
  ballcover solve places.csv -k 8 --objective squared -o result.json
  ballcover solve places.xlsx -k 25 --objective squared --sites towers.csv \\
      --opening-cost rent --outliers 1% -o plan.xlsx""",
    "sweep": """\
  ballcover sweep places.csv -k 1:20 --objective max -o costs.png
  ballcover sweep places.csv -k 1:20 --objective uncovered --radius 50km""",
    "evaluate": """\
  ballcover evaluate places.csv --plan today.csv --objective max
  ballcover evaluate places.csv --plan today.csv --objective uncovered \\
      --radius 50km --weights population -o better.html""",
    "assign": "  ballcover assign customers.csv result.json -o assigned.csv",
    "verify": "  ballcover verify places.csv result.json",
}
_STATUSES = """\
exit status:
  0 done; 1 infeasible, no cover found, or not verified; 2 bad input or usage;
  130 interrupted, with the best cover so far printed and saved"""
_FILE = (
    "points or distances, in CSV, Excel, GeoJSON or another format that --format lists; - for "
    "standard input"
)
_OR_FOLDER = "; or a folder or pattern of Parquet files"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        layout = partial(argparse.RawDescriptionHelpFormatter, max_help_position=28)
        super().__init__(formatter_class=layout, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        if unit := re.fullmatch(r"unrecognized arguments: (miles?|mi|km|m|nmi|ft|feet)", message):
            message += f". Join a unit to its number, as in 60{unit[1]}, or quote the two."
        raise InputError(f"{message}\nSee `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    examples = "\n".join(lines.split("\n")[0] for lines in _EXAMPLES.values())
    parser = _Parser(
        prog="ballcover", description=_ABOUT, epilog=f"examples:\n{examples}\n\n{_STATUSES}"
    )
    parser.add_argument("--version", action="version", version=f"ballcover {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, usage: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            prog=f"ballcover {name}",
            usage=f"%(prog)s {usage} [options]",
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=f"examples:\n{_EXAMPLES[name]}\n\n{_STATUSES}",
        )

    _fewest(command("fewest", "FILE --radius R", "find the fewest balls of a given radius"))
    _most(command("most", "FILE -k K --radius R", "find the k balls that serve the most"))
    _solve(command("solve", "FILE -k K", "find the cover of least size or cost"))
    _sweep(command("sweep", "FILE -k 1:20", "show the cost and bound for each k"))
    _evaluate(command("evaluate", "FILE --plan PLAN.csv", "compare your own plan with the best"))
    _assign(command("assign", "FILE RESULT.json", "label new points under a saved plan"))
    _verify(command("verify", "FILE RESULT.json", "check a saved result against its input"))
    return parser


def _fewest(parser: argparse.ArgumentParser) -> None:
    flags.problem(parser, "count")
    parser.set_defaults(k=None, question="fewest")
    _one_cover(parser, is_general=False)


def _most(parser: argparse.ArgumentParser) -> None:
    flags.problem(parser, "uncovered", type=flags.number, help="the most balls")
    parser.set_defaults(question="most")
    _one_cover(parser, is_general=False)


def _solve(parser: argparse.ArgumentParser) -> None:
    flags.problem(
        parser,
        type=flags.number,
        help="the most clusters; optional with --max-radius, --min-radius or --opening-cost, or "
        "where an OR-Library file gives its p",
    )
    _one_cover(parser, is_general=True)


def _one_cover(parser: argparse.ArgumentParser, *, is_general: bool) -> None:
    parser.set_defaults(module="solve", plot_steps=None)
    parser.add_argument("file", metavar="FILE", help=_FILE + _OR_FOLDER)
    flags.cover_outputs(parser, steps=is_general)
    flags.planning(parser, without=() if is_general else flags.PRICES)
    flags.search(parser, methods=is_general)
    file_flags.reading(parser)
    flags.scale(parser, groups=True)


def _sweep(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(module="sweep", group_by=None)
    parser.add_argument("file", metavar="FILE", help=_FILE)
    flags.problem(
        parser,
        required=True,
        help="such as 1:20, 10:100:10 or 3,5,10; each k has the time limit to itself",
    )
    kinds = ".json; a table as .csv, .tsv, .xlsx or .parquet; .png, .svg or .pdf; a report as .html"
    flags.tiles(flags.outputs(parser, kinds))
    flags.planning(parser)
    flags.search(parser, methods=True)
    file_flags.reading(parser)


def _evaluate(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(module="evaluate", group_by=None)
    parser.add_argument("file", metavar="FILE", help=_FILE)
    parser.add_argument(
        "--plan",
        metavar="PLAN.csv",
        required=True,
        help="a row per centre, with its coordinates or its name among the sites. Ranges come "
        "from a column called radius or range; without one, points go to the nearest centre",
    )
    parser.add_argument(
        "--plan-radius", metavar="R", help="the range of every centre, or another column of ranges"
    )
    flags.problem(
        parser, type=flags.number, help="the most balls in the best plan (default: as in yours)"
    )
    flags.cover_outputs(parser, history=False)
    flags.planning(parser)
    flags.search(parser, methods=False)
    file_flags.reading(parser)


def _assign(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(module="assign")
    parser.add_argument(
        "file", metavar="FILE", help="the new points, in any format that solve reads"
    )
    parser.add_argument("result", metavar="RESULT.json", help="a saved result")
    flags.outputs(parser, ".json; the rows with their clusters as .csv, .tsv, .xlsx or .parquet")
    file_flags.reading(parser)


def _verify(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(module="verify")
    parser.add_argument("file", metavar="FILE", help=_FILE + _OR_FOLDER)
    parser.add_argument(
        "result",
        metavar="RESULT.json",
        help="a saved result. It records how FILE was read; the flags below override that",
    )
    parser.add_argument(
        "--strict", action="store_true", help="fail unless every claim was confirmed"
    )
    parser.add_argument("--json", action="store_true", help="print the verdict as a JSON object")
    flags.quiet(parser)
    problem = parser.add_argument_group("the problem")
    flags.metric(problem)
    file_flags.sites(problem)
    file_flags.reading(parser)
    flags.scale(parser, groups=False)
