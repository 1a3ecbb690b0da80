"""Every numerical tolerance, with its reason."""

# A result is called optimal when (cost - lower_bound) / cost is at most this.
OPTIMAL_GAP = 1e-6

# Searches go on to this tighter gap, so that an optimal cost is right to seven digits.
CLOSED_GAP = 2e-8

# Share of the summed magnitudes in a bound's formula that is given up for rounding. It is far
# above the error of summing a million doubles, and far below CLOSED_GAP.
ROUNDING_MARGIN = 1e-11

# Relative difference allowed between two computations of one distance or cost, such as a
# shortest path summed from either end.
RECOMPUTE = 1e-9

# Share of the total weight by which a cover may fall short of `serve`, and of a capacity by which
# a load may pass it. Neither 0.9 nor a sum of weights is exact in binary.
WEIGHT_SLACK = 1e-12

# An LP value this close to a whole number counts as whole. HiGHS is feasible to 1e-7.
INTEGRAL = 1e-6

# A ball improves the LP if its reduced cost is below minus this, in the LP's units, in which a
# cover costs about 1000. HiGHS's own tolerance is half as much.
REDUCED_COST = 2e-7

# The gap to which HiGHS solves an integer program, and the share of its bound that is given up.
PROGRAM_GAP = 2e-9

# Squares of larger coordinates overflow, and squares of those below its inverse underflow.
LARGEST_COORDINATE = 1e150

# The cosine distance that rounding can leave between two equal rows.
COSINE_NOISE = 1e-15

# A point whose squared distance exceeds a ball's squared radius by this share is on its rim.
ON_RIM = 1e-13

# A vector that leaves the span of others by this share of its length lies in that span.
FLAT = 1e-11

# Share of the cost that a bound for free centres gives up, so that a search over boxes can end.
BOX_SLACK = 2e-7
