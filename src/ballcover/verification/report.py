"""What `verify` hands back, and how it complains."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ballcover.model.errors import VerificationError
from ballcover.runtime.tolerances import RECOMPUTE


@dataclass(frozen=True)
class Report:
    """What `verify` established.

    Attributes:
        cost: The recomputed cost.
        lower_bound: The bound that the certificate was found to prove.
        optimal: Whether these two alone show that the cover is optimal.
        checked: What was confirmed, one phrase each.
        unchecked: Claims of the result that were neither confirmed nor refuted.
    """

    cost: float
    lower_bound: float
    optimal: bool
    checked: tuple[str, ...]
    unchecked: tuple[str, ...]

    def __str__(self) -> str:
        verdict = "which is optimal" if self.optimal else f"lower bound {self.lower_bound:.10g}"
        lines = [f"Verified: cost {self.cost:.10g}, {verdict}."]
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
