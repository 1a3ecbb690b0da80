"""What `verify` hands back, and how it complains."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context
from typing import Any

from ballcover.model.errors import VerificationError
from ballcover.runtime.tolerances import RECOMPUTE

# Labels that are not there claim nothing, so this alone leaves a result confirmed.
NO_LABELS = "the labels, which are lazy or absent; they were derived afresh"
_NO_COVER_UNCONFIRMED = "The claim that no cover exists is not confirmed."


@dataclass(frozen=True)
class Report:
    """What `verify` established.

    Attributes:
        cost: The recomputed cost; infinite for an `InfeasibleError`.
        lower_bound: The bound that the certificate and its proof were found to prove.
        optimal: Whether these two alone show that the cover is optimal.
        checked: What was confirmed, one phrase each.
        unchecked: Claims of the result that were neither confirmed nor refuted.
    """

    cost: float
    lower_bound: float
    optimal: bool
    checked: tuple[str, ...]
    unchecked: tuple[str, ...]

    @property
    def confirmed(self) -> bool:
        """Whether every claim was confirmed, as `strict` demands."""
        return self.optimal or not set(self.unchecked) - {NO_LABELS}

    @property
    def verdict(self) -> str:
        """The report's first line."""
        if self.cost == math.inf:
            return "No cover exists, confirmed." if self.confirmed else _NO_COVER_UNCONFIRMED
        cost = f"cost {self.cost:.10g}"
        if self.optimal:
            return f"Optimal, confirmed: {cost}."
        figures = f"{cost}, proven lower bound {self.lower_bound:.10g}"
        if not self.confirmed:
            return f"A valid cover whose claimed bound is not confirmed: {figures}."
        percent = Context(3, ROUND_CEILING).create_decimal(100 * (1 - self.lower_bound / self.cost))
        return f"Within {percent:f}% of optimal, confirmed: {figures}."

    @property
    def doubts(self) -> str:
        """Why `strict` fails."""
        claims = "; ".join(phrase for phrase in self.unchecked if phrase != NO_LABELS)
        valid = "" if self.cost == math.inf else "the cover is valid, but "
        return f"{valid}this is not confirmed: {claims}."

    def __str__(self) -> str:
        lines = [self.verdict]
        for title, phrases in (("Checked:", self.checked), ("Not checked:", self.unchecked)):
            if phrases:
                lines += [title, *(f"  - {phrase}" for phrase in phrases)]
        return "\n".join(lines)


@dataclass
class Notes:
    """The report's two lists, while they grow."""

    checked: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)


def require(holds: Any, fault: str) -> None:
    """Callers state what must be true, not what is wrong, so that NaN fails every test."""
    if not holds:
        raise VerificationError(fault)


def at_most(value: Any, limit: Any) -> Any:
    """Whether `value` ≤ `limit`, up to rounding. For numbers or arrays that are not negative."""
    return value / (1 + RECOMPUTE) <= limit


def require_equal(name: str, stated: float, actual: float) -> None:
    require(
        at_most(stated, actual) and at_most(actual, stated),
        f"{name} is stated as {stated:.12g}, but recomputes to {actual:.12g}.",
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
