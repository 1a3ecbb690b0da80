"""Exit statuses."""

DONE = 0
NO_ANSWER = 1  # infeasible, no cover within the limit, or not verified
BAD_INPUT = 2
BUG = 70  # EX_SOFTWARE, so that no script takes a crash for a proof of infeasibility
INTERRUPTED = 130
BROKEN_PIPE = 141
