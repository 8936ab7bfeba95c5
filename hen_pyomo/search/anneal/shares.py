"""The kinds of move, and how often each is tried."""

SHIFT, ADD, REMOVE, SWAP_PARTNERS, SWAP_STREAMS, REPIPE, RELOCATE, REWEIGH, RELINK = range(9)
REASSIGN, DIVIDE = 9, 10

# How many of every 100 moves are of each kind.
SHARES = {
    SHIFT: 7,
    ADD: 28,
    REMOVE: 1,
    SWAP_PARTNERS: 20,
    SWAP_STREAMS: 1,
    REPIPE: 20,
    RELOCATE: 12,
    REWEIGH: 8,
    RELINK: 3,
}
# Added where a stream may need several heaters or coolers: for their levels, or for max_area.
LADDER_SHARES = {DIVIDE: 7}
# Added in a retrofit, whose optimum lies on many kinks that take more shifts to reach.
RETROFIT_SHARES = {REASSIGN: 15, SHIFT: 25}
PERIOD_SHARES = {SHIFT: 25}  # An area that periods share is a kink too.
# Added in the quench, which is to find the best duties and split fractions.
QUENCH_SHARES = {SHIFT: 60, REWEIGH: 25, REMOVE: 3}
