"""Sizes past which input is refused at once. docs/api.md lists them for users."""

COMPONENTS = 200
# A structure given by paths or cuts is compiled from its truth table of 2^n states.
COMPONENTS_BY_PATHS = 24
# A cascade position sums over the 2^spares subsets of its failed units.
SPARES = 12

FORMULA_LENGTH, FORMULA_DEPTH, FORMULA_PARAMETERS = 500, 40, 5
MARGIN_LENGTH, MARGIN_INPUTS = 10_000, 100
# Each family of each such input needs failures of its own, so the time grows as their square.
UNNAMED_INPUTS = 8

SAMPLE_SIZE = 2_000_000
COUNTED_VALUES = 10**12
# Each resample of a truncated sample draws every unit, however few of them fail.
TRUNCATED_UNITS = 20_000
# Methods that need each value apart make a row for every count.
EXPANDED_VALUES = 20_000_000
# A stream's counter has room for 2^30 values in each replication.
DRAWN_VALUES = 10**9
# A common shape needs every sample of a replication in memory, in each lane of each thread.
STORED_VALUES = 6_000_000
REPLICATIONS = 10**12
METHODS = 32
THREADS = 1024
# Of paths, cuts, grid values and the like. Samples are not limited.
LIST_LENGTH = 1_000_000
STUDY_CELLS = 10_000
KEPT_ESTIMATES = 50_000_000

DATA_FILE_BYTES = 200 * 2**20
STUDY_FILE_BYTES = 2**20
RESULT_FILE_BYTES = 512 * 2**20
