"""The numerical tolerances of the solvers, each with its reason.

Searches work in standard units, in which the top value and the whole quantity are both about 1.
A tolerance is in those units unless its comment calls it a share of something.
"""

# A bid is called optimal when its loss is within this share of a proven lower bound. That is far
# less than a bidder knows of her values, and it is what a grid can prove in well under a second.
OPTIMALITY_GAP = 1e-4

# Where it is cheap, a search goes on to this share, so that its bid is the optimum itself.
EXACT_GAP = 1e-10
# The regret along a curve that is drawn as straight lines may vary by this share.
CURVE_ERROR = 1e-6

# A solver's bound may pass a real bid's loss by this share through rounding alone. A bound that
# passes it by more is wrong, and is not used.
BOUND_TOLERANCE = 1e-6
# A solver meets its rows only to its own tolerances, so what it reports of a loss or of the room
# in a row is uncertain by about this share.
SOLVER_NOISE = 1e-7
# A constraint holds if none of its rows is missed by more than this share of the row's scale.
ROW_TOLERANCE = 1e-8
# Two linear programs for the same optimum agree to this share of the loss.
LP_AGREEMENT = 1e-8
# Ipopt ends this close to a bound that it would reach in exact arithmetic.
INTERIOR = 1e-8
# Ipopt's first barrier weight from a start that is nearly optimal. A larger one walks away from it.
NEAR_BARRIER = 1e-7
# A loss must fall by this share to count as a gain, so that rounding cannot keep a search going.
LEAST_GAIN = 1e-9

# The weight of each stretch of prices that a belief rules out. It only breaks ties between bids.
OUTSIDE_WEIGHT = 1e-9

# A solver's value for a whole number may be this far from it.
INTEGRALITY = 1e-6
# A count of lots or ticks that is this close to a whole number is that number, as in 0.3 / 0.1.
WHOLE_NUMBER = 1e-9
# The share of a divisible good that a step covers if it is bid only to meet a constraint.
THINNEST_STEP = 1e-6

# A sum of many terms, each exact to the last few bits, is uncertain by this much.
SUM_ROUNDING = 1e-11
# A price or quantity that misses a limit by no more than this is taken to meet it. The limit was
# a decimal in the user's units, and has been shifted and scaled since.
LIMIT_TOLERANCE = 1e-12
# Two prices, quantities or losses that differ by no more than this share are equal.
TIE = 1e-13
# The share of a number that a few dozen operations can lose. No bisection asks for more.
ROUNDING = 1e-14
# The last few bits of a number near 1, which one formula can lose.
LAST_BITS = 1e-15
# A stand-in for a divisor of 0. The quotient is beyond every limit, and still finite.
TINY = 1e-100

# Two rungs of a ladder, or two knots of a curve, that are closer than this would give a row whose
# slope is mostly rounding error. A price this much lower than a named one also counts as below it.
LEAST_SPACING = 1e-7
# The step of a finite difference. It is about the square root of a float's precision.
DIFFERENCE_STEP = 1e-6

# HiGHS's own defaults are too coarse for a recheck at ROW_TOLERANCE and a proof at OPTIMALITY_GAP.
HIGHS_TOLERANCES = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "mip_rel_gap": 1e-8,
    "mip_abs_gap": 1e-12,
}
# How closely HiGHS and Ipopt meet a row, and so the least amount by which one can be seen to fail.
SOLVER_FEASIBILITY = 1e-10
