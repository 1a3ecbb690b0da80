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

# An LP value this close to a whole number counts as whole. HiGHS is feasible to 1e-7.
INTEGRAL = 1e-6

# Squares of larger coordinates overflow.
LARGEST_COORDINATE = 1e150

# The cosine distance that rounding can leave between two equal rows.
COSINE_NOISE = 1e-15
