"""The library's errors in the command's words: flags for arguments, and names for row numbers."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ballcover.model.errors import BallcoverError, InfeasibleError
from ballcover.model.options import PLANNING

_ARGUMENTS = (
    *PLANNING,
    *("k", "objective", "metric", "centers", "units", "method", "guesses", "polish"),
    *("time_limit", "work_limit", "gap", "seed", "n_jobs", "checkable"),
)
_ANY = rf"(?:{'|'.join(_ARGUMENTS)})\b"
_ALONE = rf"{_ANY}(?!=|[ ]')"
_SETTINGS = {"polish=False": "--no-polish", "sites=True": "--sites-table"}
_VERBS = (
    r"take|takes:|needs|with(?:out)?|Leave|"
    r"[Rr]aise|[Ll]ower|[Rr]elax|[Dd]rop|[Ss]et|[Aa]llow(?:[ ]more)?"
)

# Many arguments are also plain words, such as "sites" and "serve". Those count as arguments only
# where the sentence leaves no doubt.
_MENTION = re.compile(
    rf"""
    (?P<keep> (?<!\w)'[^']*' | "[^"]*" | --[\w-]+(?:\ \S+:)? )
    | (?<![\w/.]) (?:
        (?P<set> {_ANY} ) (?: = | \ (?=') ) (?P<value> '[^']*' | [\w%]+(?:\.\d+)? )
        | (?P<verb> (?:{_VERBS})\  )
          (?P<list> {_ALONE} (?: (?:,\ |,?\ or\ |\ and\ ) {_ALONE} )* )
        | (?P<data> X (?=\ (?:has|row|must|may)\b) )
        | (?P<name> (?=\w*_) {_ANY} (?![./]\w)
            | (?: ^ | (?<=but\ ) ) {_ANY} (?=\ (?:must|is|has|goes|names|lists)\b) )
    )
    """,
    re.VERBOSE,
)


def with_flags(message: object, args: Namespace) -> str:
    def flag(name: str) -> str:
        special = {"k": "-k", "max_radius": getattr(args, "radius_flag", "--max-radius")}
        return special.get(name, "--" + name.replace("_", "-"))

    def reworded(found: re.Match[str]) -> str:
        if found["set"] == "objective" and getattr(args, "question", None):
            return f"`{args.question}`"  # a command that has no --objective
        if found["set"]:
            return _SETTINGS.get(found[0]) or flag(found["set"]) + " " + found["value"].strip("'")
        if found["list"]:
            return found["verb"] + re.sub(_ANY, lambda name: flag(name[0]), found["list"])
        if found["data"]:
            return "the input"
        return found["keep"] or flag(found["name"])

    return _MENTION.sub(reworded, str(message))


@contextmanager
def in_command_words(args: Namespace, with_names: Callable[[str], str] = str) -> Iterator[None]:
    """Reword the errors of the calls within. Names go in last, so that they stay as they are."""
    try:
        yield
    except BallcoverError as error:
        message = with_flags(error, args)
        error.args = (with_names(message) if isinstance(error, InfeasibleError) else message,)
        raise
