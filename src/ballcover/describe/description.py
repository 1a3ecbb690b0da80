"""Everything that is said about one result."""

from __future__ import annotations

from dataclasses import dataclass

from ballcover.describe import listing, sentences
from ballcover.describe.balance import cures, lopsided
from ballcover.describe.listing import Line
from ballcover.describe.terms import Terms, terms_of
from ballcover.model.result import Result


@dataclass(frozen=True)
class Description:
    terms: Terms
    # "How few sites can reach 95% of the population within 60 miles?"
    question: str
    # "27 sites reach 98.6% of the population within 60 miles."
    answer: str
    # "No plan can do it with fewer."
    proof: str
    # "390 places in 27 clusters, 20 left out"
    census: str
    # What to try, if one cluster takes nearly everything.
    hint: str | None
    figures: list[Line]
    rules: list[Line]
    # Further sentences from the caller, such as how the plan compares with another.
    remarks: tuple[str, ...] = ()

    @property
    def cost_name(self) -> str:
        return self.terms.cost_name

    @property
    def cost_unit(self) -> str:
        return self.terms.cost_unit


def describe(result: Result, unit: str | None = None, demand: str | None = None) -> Description:
    """`unit` is that of distances, where the metric has none. `demand` is what weights count."""
    terms = terms_of(result, unit, demand)
    return Description(
        terms,
        sentences.question(result, terms),
        sentences.answer(result, terms),
        sentences.proof(result, terms),
        sentences.census(result, terms),
        _hint(result, terms),
        list(listing.figures(result, terms)),
        list(listing.rules(result, terms)),
    )


def _hint(result: Result, terms: Terms) -> str | None:
    if not (finding := lopsided(result, terms.point)):
        return None
    options = result.options
    wording = {
        "squared": "the objective “squared”",
        "max": "the objective “max”",
        "max_radius": f"a shorter {terms.radius}",
        "capacity": "a capacity" if options.capacity is None else "a lower capacity",
        "outliers": "more outliers" if options.outliers else "some outliers",
    }
    return f"{finding} For a more even split, try {cures(result, wording)}."
