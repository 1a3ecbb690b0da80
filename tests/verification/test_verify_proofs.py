"""Whole proofs: some worked out on paper, and every small change to them."""

import io
import json
import math
import pickle
import zipfile
from contextlib import suppress
from dataclasses import fields, replace

import numpy as np
import pytest

import ballcover
from ballcover import InfeasibleError, VerificationError, verify
from ballcover.inputs.problem import build_problem
from ballcover.model import stored_proof
from ballcover.model.options import Options
from ballcover.model.proof import (
    MAX_DEPTH,
    Assigned,
    Backup,
    Cut,
    Fork,
    Leaf,
    LeftOut,
    Proof,
    Reduce,
    SomeBall,
    Split,
    Weights,
)
from ballcover.model.stored import encode_infeasible
from ballcover.runtime.run import Run
from ballcover.verification.tree import proven_by
from tests import brute_force
from tests.small_instances import solved, through_json

# Site i holds all points but i, at a cost of 1. Half of each ball is a fractional cover.
TRIANGLE = 1 + 8 * np.eye(3)
TWO_TRIANGLES = np.where(np.kron(np.eye(2), np.ones((3, 3))), 1 + 8 * np.eye(6), 9)
TABLE = {"metric": "precomputed", "sites": True}
COUNT = {"objective": "count", "max_radius": 1}


def at(*items):
    return np.array(items, int)


def weights(points, weight, **more):
    return Weights(at(*points), np.full(len(points), float(weight)), **more)


def by_site(first):
    """With a ball at its first site, a triangle's first point needs another; without, two do."""
    fork = SomeBall(radius=1.0, sites=at(first))
    return fork, weights([first], 1), Leaf(), weights([first + 1, first + 2], 1), Leaf()


BY_CUT = (Weights(cuts=at(0), cut_weights=np.ones(1)), Leaf())
BY_PAIR = (
    SomeBall(at(0, 1)),
    weights([2], 1, answers=np.ones(1)),
    Leaf(),
    weights([0, 1], 1),
    Leaf(),
)
HALVES = Split(np.arange(6), at(0, 0, 0, 1, 1, 1), np.full(6, 0.5))
SEARCHED = replace(HALVES, weights=np.zeros(6), searched=at(1, 0))
PROOFS = {
    "cut": (TRIANGLE, {"k": 3}, Proof(2, BY_CUT, (Cut(at(0, 1, 2)),))),
    "pair": (TRIANGLE, {"k": 3}, Proof(2, BY_PAIR)),
    "site": (TRIANGLE, {"k": 3}, Proof(2, by_site(0))),
    "rounding": (TRIANGLE, {"k": 3}, Proof(2, (weights(range(3), 0.5), Leaf()))),
    "parts": (TWO_TRIANGLES, {"k": 6, **COUNT}, Proof(4, (HALVES,))),
    "searched": (TWO_TRIANGLES, {"k": 6, **COUNT}, Proof(4, (SEARCHED, *by_site(3), *by_site(0)))),
    "max": (TWO_TRIANGLES, {"k": 3, "objective": "max"}, Proof(9, (HALVES,))),
    "no cover": (TWO_TRIANGLES, {"k": 3, "max_radius": 2}, Proof(math.inf, (HALVES,))),
    "dominance": (
        np.c_[TRIANGLE, TRIANGLE, [1, 9, 9]],
        {"k": 3, **COUNT},
        Proof(2, (Reduce(at(0, 1, 2), at(0, 1, 2)), *by_site(0))),
    ),
    "closing": (
        np.c_[TRIANGLE, [2, 2, 2]],
        {"k": 3},
        Proof(2, (weights(range(3), 0.5, cutoff=1.9), *by_site(0))),
    ),
    "left out": (
        TRIANGLE,
        {"k": 3, "outliers": 1, "penalty": 0.25},
        Proof(1.25, (LeftOut(0), weights([1], 1), Leaf(), weights(range(3), 0.5), Leaf())),
    ),
    "backup": (
        np.array([[0.0, 4]]),
        {"k": 2, "coverage": 2},
        Proof(4, (Weights(cuts=at(0), cut_weights=np.full(1, 4.0)), Leaf()), (Backup(0, at(0)),)),
    ),
    "serve": (
        TRIANGLE,
        {"k": 1, "serve": 0.7, "max_radius": 1},
        Proof.of_no_cover(at(0, 1, 2), np.ones(3), serve=1),
    ),
    "capacity": (
        np.array([[1.0, 3], [1, 3]]),
        {"k": 2, "capacity": 1},
        Proof(4, (Assigned(0, at(1)), *[Weights(at(0, 1), assigned=np.full(2, 3.0)), Leaf()] * 2)),
    ),
}


def proven(table, asked, proof):
    problem = build_problem(table, Options(**TABLE, **asked))
    return proven_by(problem, stored_proof.well_formed(proof), Run(n_jobs=1))


def holds(table, asked, proof):
    """Whether the proof is refused, or proves no more than is true."""
    try:
        return proven(table, asked, proof) <= brute_force.optimum(table, **TABLE, **asked)
    except VerificationError:
        return True


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof_on_paper_proves_the_optimum(name):
    table, asked, proof = PROOFS[name]
    assert brute_force.optimum(table, **TABLE, **asked) == proof.bound
    restored = stored_proof.decode_proof(json.loads(json.dumps(stored_proof.encode_proof(proof))))
    assert proven(table, asked, restored) == pytest.approx(proof.bound, rel=1e-12)


def changed_steps(step):
    for field in fields(step):
        value = getattr(step, field.name)
        if isinstance(value, bool):
            changes = [not value]
        elif isinstance(value, np.ndarray):
            changes = [value * 3, value + 1, value[1:], value[::-1]] if len(value) else []
        else:
            changes = [value + 1, value * 0 if value < math.inf else 1.0]
        yield from (replace(step, **{field.name: change}) for change in changes)


def mutants(proof):
    steps = proof.steps
    yield replace(proof, bound=proof.bound + 1)
    for place, step in enumerate(steps):
        before, after = steps[:place], steps[place + 1 :]
        yield replace(proof, steps=before + after)
        yield from (replace(proof, steps=(*before, new, *after)) for new in changed_steps(step))
        if isinstance(step, Fork):
            yes, no = after[:2], after[2:4]
            yield replace(proof, steps=(*before, step, *no, *yes, *after[4:]))
            yield from (replace(proof, steps=(*before, *side, *after[4:])) for side in (yes, no))
    for cut in proof.cuts:
        yield from (replace(proof, cuts=(new,)) for new in changed_steps(cut))


@pytest.mark.parametrize("name", PROOFS)
def test_no_change_to_a_proof_proves_what_is_false(name):
    table, asked, proof = PROOFS[name]
    assert all(holds(table, asked, mutant) for mutant in mutants(proof))


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof_proves_nothing_false_about_other_data_or_options(name):
    table, asked, proof = PROOFS[name]
    for cell in np.argwhere(table > 1)[:12]:
        other = table.copy()
        other[tuple(cell)] = 1
        assert holds(other, asked, proof)
    for change in ({"k": asked["k"] + 1}, {"outliers": 2}, {"max_radius": 9}, {"serve": 0.5}):
        assert holds(table, asked | change, proof)


RECORDED = {
    "diameters": {"objective": "diameters"},
    "diameters with outliers": {"objective": "diameters", "outliers": 1, "penalty": 0.05},
    "free": {"centers": "free"},
}


@pytest.mark.parametrize("name", RECORDED)
def test_a_tree_of_partitions_proves_nothing_false_when_changed_or_reused(name):
    rng, asked = np.random.default_rng(1), {"k": 3} | RECORDED[name]
    X = rng.random((7, 2))
    tree, leaf = solved(X, **asked).certificate.proof.steps
    trees = [tree]
    for field in ("parents", "clusters", "points", "rims", "shares"):
        for values in (getattr(tree, field).copy() for _ in range(8)):
            if values.size:
                values.flat[rng.integers(values.size)] = rng.choice(values.ravel())
                trees.append(replace(tree, **{field: values}))
    for data in (X, X + rng.normal(size=X.shape) / 10, X[::-1]):
        problem, bounds = build_problem(data, Options(**asked)), []
        for changed in trees:
            with suppress(VerificationError):
                bounds.append(proven_by(problem, Proof(1.0, (changed, leaf)), Run(n_jobs=1)))
        assert 0 < max(bounds) <= solved(data, **asked).cost
        assert len(bounds) < len(trees)


def with_proof(name, proof=None, **changes):
    table, asked, own = PROOFS[name]
    result = solved(table, **TABLE, **asked)
    evidence = ballcover.Certificate(proof=proof or own, rests_on="proof")
    return table, replace(result, certificate=replace(evidence, **changes))


def refusal(*arguments, **given):
    with pytest.raises(VerificationError) as caught:
        verify(*arguments, **given)
    return str(caught.value)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (BY_PAIR[:-1], "a leaf is missing"),
        ((*BY_PAIR, Leaf()), "goes on after"),
        ((), "a leaf is missing"),
        ((BY_PAIR[0], *BY_PAIR[3:], *BY_PAIR[1:3]), "not on its path"),
        ((weights([0, 1], 1), Leaf()), "claims the bound 2, but proves only"),
        ((weights([0, 3], 1), Leaf()), "out of range"),
        ((weights([0, 0], 1), Leaf()), "twice"),
        ((weights([0, 1], -1), Leaf()), "negative"),
        ((weights([0, 1], math.nan), Leaf()), "finite numbers"),
        ((weights([0, 1], 1e308), Leaf()), "overflow"),
        ((weights([0, 1], 1, serve=1.0), Leaf()), "was not given"),
        ((Weights(at(0), np.ones(2)), Leaf()), "one entry per point"),
        ((Weights(np.eye(2, dtype=int)), Leaf()), "flat list"),
        (BY_CUT, "out of range"),
        ((Reduce(at(0, 1, 2), at(0)), Leaf()), "none dominates"),
        ((Split(at(0, 1), at(0, 1), np.ones(2)),), "one site reaches"),
        ((Split(at(0), at(0), np.ones(1), at(0)), weights([1], 1), Leaf()), "set aside"),
        ((LeftOut(0),) * (MAX_DEPTH + 1) + (Leaf(),) * (MAX_DEPTH + 2), "forks deep"),
        ((Split(at(0), at(0), np.ones(1), at(0)),) * 300 + (Leaf(),), "nests"),
    ],
)
def test_a_bad_proof_is_refused_with_the_cause(steps, message):
    assert message in refusal(*with_proof("pair", Proof(2, steps)))


def test_huge_weights_prove_nothing_by_cancellation():
    steps = (Weights(at(0, 1, 2), np.array([1e17, 33, 1e17])), Leaf())
    assert proven(np.ones((3, 1)), {"k": 1}, Proof(1, steps)) <= 1


def test_a_weight_on_serve_proves_nothing_by_overflow():
    paying = (LeftOut(0), Weights(serve=1e280), Leaf(), Leaf())
    with pytest.raises(VerificationError, match="overflow"):
        proven(TRIANGLE, {"k": 1, "serve": 0.5, "weights": 1e40}, Proof(1, paying))


@pytest.mark.parametrize(
    "junk",
    [
        [],
        {"bound": 2},
        {"bound": "two", "steps": [], "cuts": []},
        {"bound": 2, "steps": [{"type": "hunch"}], "cuts": []},
        {"bound": 2, "steps": [{"type": ["leaf"]}], "cuts": []},
        {"bound": 2, "steps": [{"type": "left_out"}], "cuts": []},
        {"bound": 2, "steps": [{"type": "left_out", "point": 0.5}], "cuts": []},
        {"bound": 2, "steps": [{"type": "weights", "points": [True]}], "cuts": []},
        {"bound": 2, "steps": [{"type": "weights", "points": [[0], [1, 2]]}], "cuts": []},
        {"bound": 2, "steps": [{"type": "weights", "points": [2**70]}], "cuts": []},
        {"bound": 2, "steps": [{"type": "leaf"}], "cuts": [{"type": "leaf"}]},
    ],
)
def test_a_malformed_proof_is_refused(junk):
    table, result = with_proof("pair")
    stored = through_json(result)
    stored["certificate"]["proof"] = junk
    assert "the result's proof" in refusal(table, stored)


def test_the_first_line_says_what_was_confirmed():
    table, result = with_proof("pair")
    assert str(verify(table, result, strict=True)).startswith("Optimal, confirmed")

    weaker = Proof(1, (weights([0], 1), Leaf()))
    table, result = with_proof("pair", weaker)
    assert "proof proves only 1" in refusal(table, result)
    honest = replace(result, lower_bound=1.0, gap=0.5, status="feasible", stop_reason="gap")
    assert str(verify(table, honest, strict=True)).startswith("Within 50% of optimal, confirmed")

    table, result = with_proof("pair", weaker, rests_on="highs")
    assert str(verify(table, result)).startswith("A valid cover whose claimed bound is not conf")
    assert "the word of HiGHS" in refusal(table, result, strict=True)


@pytest.fixture
def large(monkeypatch, tmp_path):
    monkeypatch.setattr(stored_proof, "MAX_INLINE_BYTES", 0)
    table, result = with_proof("pair")
    file = stored_proof.beside(tmp_path / "result.json")
    file.write_bytes(stored_proof.archive([PROOFS["site"][2], None, result.certificate.proof]))
    return table, result, file


def test_a_large_proof_is_checked_from_its_file(large):
    table, result, file = large
    stored = through_json(result)
    assert set(stored["certificate"]["proof"]) == {"bound", "digest"}
    assert not result.certificate.light().proof.steps
    assert verify(table, stored, proof=file, strict=True) == verify(table, result, strict=True)
    assert not verify(table, stored).optimal
    assert "proof=" in refusal(table, stored, strict=True)
    assert "missing" in refusal(table, stored, strict=True, proof=file.with_name("other.zip"))


def test_a_claim_above_a_missing_proof_is_refused(large):
    table, result, _ = large
    stored = through_json(result)
    stored["certificate"]["proof"]["bound"] = 1
    assert "proves only 1" in refusal(table, stored)


def test_a_damaged_or_huge_file_is_refused(large, monkeypatch):
    table, result, file = large
    stored, sound = through_json(result), file.read_bytes()
    forged = io.BytesIO()
    with zipfile.ZipFile(file) as source, zipfile.ZipFile(forged, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name)[::-1])
    for content, message in [
        (sound[:-30], "cannot read"),
        (forged.getvalue(), "digest differs"),
        (stored_proof.archive([], always=True), "does not hold"),
    ]:
        file.write_bytes(content)
        assert message in refusal(table, stored, proof=file)
    file.write_bytes(sound)
    monkeypatch.setattr(stored_proof, "MAX_ENTRIES", 3)
    assert "more than 3 steps" in refusal(table, stored, proof=file)
    monkeypatch.setitem(stored_proof._LIMITS, "numbers", 8)
    assert "would unpack to more" in refusal(table, stored, proof=file)


def test_an_error_proves_that_there_is_no_cover():
    table, asked, _ = PROOFS["no cover"]
    with pytest.raises(InfeasibleError) as caught:
        ballcover.solve(table, **TABLE, **asked)
    error = pickle.loads(pickle.dumps(caught.value))
    stored = json.loads(json.dumps(encode_infeasible(error), allow_nan=False))
    assert str(verify(table, error, strict=True)).startswith("No cover exists, confirmed")
    assert verify(table, stored) == verify(table, error)
    assert "proves only" in refusal(table, stored | {"k": 4})
    assert "different input" in refusal(table + 1, error)
    assert "not confirmed" in refusal(table, stored | {"proof": None}, strict=True)
