"""When to stop improving the weights for a moment, and turn them into a certificate."""

from __future__ import annotations

from ballcover.runtime.run import Run

SHORTEST_TURN = 5e7
# Other work per step spent on certificates.
PATIENCE = 4.0
# The first certificate waits for this many rounds, and is expected to take as long as this many.
FIRST_ROUNDS, ROUNDS_PER_PROOF = 3, 6


class Pacing:
    """Keeps the work that the last round and the last certificate took."""

    def __init__(self, run: Run, first_rounds: int = FIRST_ROUNDS) -> None:
        self._run, self._first_rounds = run, first_rounds
        self.round_steps = self._proof_steps = self._proved_at = 0.0
        self._proved_round = 0

    def should_prove(
        self, rounds: int, may_settle: bool, at_least: float = 0.0, *, is_shared: bool = False
    ) -> bool:
        """After so many `rounds`. `may_settle` says that a certificate may end the search.

        It is known to take `at_least` so long, and `is_shared` if it will have both threads.
        """
        run, proof_steps = self._run, self._proof_steps
        if rounds == self._proved_round:
            return False
        expected = max(proof_steps or ROUNDS_PER_PROOF * self.round_steps, at_least)
        left = run.steps_left_in_parallel if is_shared else run.steps_left
        if left < 1.3 * (expected + self.round_steps):
            return True
        wait = max(PATIENCE * proof_steps, self._proved_at / 2, 1.5 * at_least)
        if may_settle:
            wait = max(proof_steps, at_least)
        return rounds >= self._first_rounds and run.work >= self._proved_at + wait

    def turn(self, proves: bool) -> float:
        """How long the annealing should go on meanwhile."""
        proof_steps = self._proof_steps or ROUNDS_PER_PROOF / 2 * self.round_steps
        return max(SHORTEST_TURN, proof_steps if proves else self.round_steps)

    def proved(self, rounds: int, steps: float) -> None:
        self._proved_round, self._proof_steps, self._proved_at = rounds, steps, self._run.work
