"""The layout of one channel's state, a float64 array. Saved monitors hold this layout."""

NONE, LEVEL, VARIANCE, TREND = range(4)  # Kinds of alarm.
BACK = TREND  # A stream with a given normal has no trends, but may come back.
ATTENTION = 4  # Added to a kind when the sample at DUE has come.
EXACT = 2.0  # It dates a large step at the first of the samples that were held back.

LEVELS, SLOTS, NODES = 14, 8, 4  # Level j marks every 2^j samples, and tests 3 to 7 marks back.
OCTAVES = 40
SEASONS, PHASES = 3, 4096
SETTLING = 16  # Samples in which the noise's size is measured afresh.

(
    SEEN,  # Positions so far, missing ones too.
    DUE,
    READY,  # 0 in training; then EXACT, or 1 in a monitor from before format 3.
    PLACE,  # Of the latest alarm.
    PHI,  # The noise's lag-1 correlation.
    REACH,  # The largest surprise that counts in full, in mean moves.
    ROUGHER,  # How far a window's squared mean move may exceed the usual, for nothing.
    SLOPED,
    SLOPE,  # A baseline of this slope runs through ORIGIN at the start of the segment.
    ORIGIN,
    START,
    COUNT,  # Samples in the segment, then totals over them: of values, of index × value, of moves.
    TOTAL,
    TILT,
    MOVES,
    LAST,  # The last value as it was counted, and the last three as they came.
    RAW,
    _,
    _,
    CLIPPED,  # Samples in a row that were held back, with their sign.
    SIZE_COUNT,  # Moves since the last change of variance, and their total.
    SIZE_TOTAL,
    SEASON_COUNT,
    PERIODS,
) = range(24)

# For each level and number of marks back: a quick screen, a variance, and two cuts on z².
SCREEN, NEAR, UP, DOWN = range(4)
# A mark: the position, then the totals. The test of size uses the first two.
AT, MARK_TOTAL, MARK_TILT, MARK_MOVES = range(4)
# One test's part of the state: its windows, its marks, and its variances for the earlier side.
WINDOWS, MARKS, FAR = 0, 4 * LEVELS * SLOTS, 8 * LEVELS * SLOTS
LEVEL_TEST = PERIODS + SEASONS
SIZE_TEST = LEVEL_TEST + FAR + NODES * OCTAVES
FIXED = SIZE_TEST + FAR + NODES * OCTAVES  # A state for embedding ends here.
# The seasons' tables follow, and then a ring of the latest samples.

# The test of size has no level 0. Its room holds these, which are all 0 before format 4.
RATE_CUTS = SIZE_TEST + WINDOWS  # For each level, on z².
(
    RATED,  # Whether the samples are events: 0 or 1.
    BUNCHING,  # The variance of their sums, over that of independent events.
    CELLS,  # In each season's table, or 0 for PHASES.
    NORMAL_COUNT,  # The samples of a given normal, or 0. ORIGIN is then its level.
    NORMAL_MOVE,
    NORMAL_DEVIATION,
    EDGE,  # The COUNT when the stream last left its normal, went further, or came back.
    AWAY,  # How far it went then: in level, and as a share of the mean move.
    _,
) = range(RATE_CUTS + LEVELS, RATE_CUTS + LEVELS + 9)
