"""The steps of a run as plain JSON values. docs/thesis.md describes each field."""

from __future__ import annotations

from typing import Any

from ballcover.model.balls import Balls
from ballcover.thesis.combining import Combination
from ballcover.thesis.covers import Cover


def trace_of(found: Combination) -> dict[str, Any]:
    groups = [
        {
            "anchor": group.anchor,
            "members": group.members.tolist(),
            "merged": None if option.merged is option.apart else _balls(option.merged)[0],
            "merged_cost": option.merged_cost,
            "apart_cost": option.apart_cost,
            "chosen": bool(chosen),
        }
        for group, option, chosen in zip(found.groups, found.merges, found.chosen, strict=True)
    ]
    return {
        "lambda": float(found.bipoint.price),
        "guessed": _balls(found.guessed),
        "many": _balls(found.bipoint.many),
        "few": _balls(found.bipoint.few),
        "groups": groups,
        "merged_solution": _solution(found.merged),
        "tripled_solution": _solution(found.tripled),
        "winner": "merged" if found.winner is found.merged else "tripled",
    }


def _balls(balls: Balls) -> list[dict[str, Any]]:
    return [{"center": int(c), "radius": float(r)} for c, r in zip(*balls, strict=True)]


def _solution(cover: Cover) -> dict[str, Any]:
    return {"balls": _balls(cover.balls), "cost": cover.cost}
