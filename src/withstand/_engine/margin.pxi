# A margin at points of standard normal space, a point in each lane.
#
# _margins/field.py has its twin in NumPy, and the layout of the arrays. Point number r takes the
# uniforms of replication r, so no result depends on threads.

# In the order of those in _margins/scores.py.
cdef enum Transform:
    STRAIGHT, EXPONENTIAL, TABULATED

cdef enum:
    TILE_POINTS = ROWS * LANES
    # A block of an importance sample has this many slots, each of 8 points from one component.
    SLOTS = 512
    SLOT_POINTS = 8
    WEIGHT_SUMS = 4


cdef struct Inputs:
    int count, nodes
    const int* kinds
    const double* shifts
    const double* scales
    const double* tables  # by input and node
    const double* mixing  # by score and coordinate, or NULL
    double sign


cdef struct Tile:
    Machine* machine
    # By coordinate and row. There is one spare coordinate, as normal numbers come in twos.
    vec* point
    vec* trial
    vec* sums


cdef struct Mixture:
    int count
    const int* slots
    # By component and coordinate.
    const double* means
    const double* spreads
    const double* slopes
    const double* curvatures
    const double* levels


cdef void draw_normals(
    vec* out, int count, int rows, const uint64_t* key, uint64_t first
) noexcept nogil:
    """By Box and Muller's method."""
    cdef Generator generator
    cdef vec radius, angle
    cdef int row, i
    for row in range(rows):
        generator = seeded(key, (lane_numbers() + (first + row * LANES)) << SEGMENT_BITS)
        for i in range(count + count % 2):
            out[i * ROWS + row] = next_uniform(&generator)
    for i in range(0, count, 2):
        for row in range(i * ROWS, i * ROWS + rows):
            radius = vroot(-2.0 * log_unchecked(out[row]))
            angle = (2 * math.M_PI) * out[row + ROWS]
            out[row], out[row + ROWS] = radius * vcos(angle), radius * vsin(angle)


cdef inline vec from_table(const double* table, int nodes, vec place) noexcept nogil:
    """By the cubic through the four nearest nodes."""
    cdef vec a, b, c, d, t
    cdef int lane, node
    place = vmin(vmax(place, splat(1)), splat(nodes - 3))
    a = b = c = d = t = place
    for lane in range(LANES):
        node = <int>get_lane(place, lane)
        set_lane(&t, lane, node)
        set_lane(&a, lane, table[node - 1])
        set_lane(&b, lane, table[node])
        set_lane(&c, lane, table[node + 1])
        set_lane(&d, lane, table[node + 2])
    t, a, c, d = place - t, a - b, c - b, d - b
    return b + t * (c + (t - 1.0) * (0.5 * (a + c) + (1 / 6.0) * (t + 1.0) * (d - 3.0 * c - a)))


cdef const vec* margin_at(
    const Inputs* inputs, Machine* machine, const vec* point, int rows
) noexcept nogil:
    cdef vec* x
    cdef const vec* score
    cdef double shift, scale, share
    cdef int i, j, row
    for i in range(inputs.count):
        x, score = machine.rows[i], point + i * ROWS
        if inputs.mixing:
            memset(x, 0, rows * sizeof(vec))
            for j in range(inputs.count):
                share = inputs.mixing[i * inputs.count + j]
                for row in range(rows if share else 0):
                    x[row] += share * point[j * ROWS + row]
            score = x
        shift, scale = inputs.shifts[i], inputs.scales[i]
        for row in range(rows):
            x[row] = scale * score[row] + shift
        if inputs.kinds[i] == EXPONENTIAL:
            map_rows(x, vexp, x, rows)
        elif inputs.kinds[i] == TABULATED:
            for row in range(rows):
                x[row] = from_table(inputs.tables + i * inputs.nodes, inputs.nodes, x[row])
    run_stage(machine, ON_ROWS, rows)
    return machine.outputs[0]


cdef inline vec signed(const Inputs* inputs, vec margin) noexcept nogil:
    """What is no number is sought like a failure, so that it cannot go unseen."""
    return where(
        is_number(margin),
        vmax(margin if inputs.sign > 0 else -margin - DBL_MIN, splat(-DBL_MAX)), splat(-INFINITY),
    )


cdef void walk_tile(
    const Inputs* inputs, Tile* tile, const uint64_t* key, uint64_t first, const double* steps,
    int step_count, double level, double* points, Py_ssize_t start, Py_ssize_t count,
) noexcept nogil:
    cdef int i, row, step, size = inputs.count
    cdef int rows = (min(count - start, <Py_ssize_t>TILE_POINTS) + LANES - 1) // LANES
    cdef vec[ROWS] value, moves
    cdef bits[ROWS] taken
    cdef const vec* found
    cdef Py_ssize_t at
    for row in range(rows):
        at = start + row * LANES
        for i in range(size):
            tile.point[i * ROWS + row] = load(points + i * count + at, count - at)
        value[row], moves[row] = load(points + size * count + at, count - at), splat(0)
    if not step_count:
        found = margin_at(inputs, tile.machine, tile.point, rows)
        for row in range(rows):
            value[row] = signed(inputs, found[row])
    for step in range(step_count):
        draw_normals(tile.trial, size, rows, key, first + step * count + start)
        for i in range(size):
            for row in range(i * ROWS, i * ROWS + rows):
                tile.trial[row] = (
                    steps[2 * step] * tile.point[row] + steps[2 * step + 1] * tile.trial[row]
                )
        found = margin_at(inputs, tile.machine, tile.trial, rows)
        for row in range(rows):
            taken[row] = ~less(splat(level), signed(inputs, found[row]))
            value[row] = where(taken[row], signed(inputs, found[row]), value[row])
            moves[row] += where(taken[row], splat(1), splat(0))
        for i in range(size):
            for row in range(rows):
                at = i * ROWS + row
                tile.point[at] = where(taken[row], tile.trial[at], tile.point[at])
    for row in range(rows):
        at = start + row * LANES
        for i in range(size):
            store(points + i * count + at, tile.point[i * ROWS + row], count - at)
        store(points + size * count + at, value[row], count - at)
        store(points + (size + 1) * count + at, moves[row], count - at)


cdef inline vec weight_of(const Mixture* mixture, const vec* point, int size) noexcept nogil:
    cdef vec exponent, total = splat(1e-300)
    cdef int k, i
    for k in range(mixture.count):
        exponent = splat(mixture.levels[k])
        for i in range(size):
            exponent += point[i * ROWS] * (
                mixture.slopes[k * size + i] + mixture.curvatures[k * size + i] * point[i * ROWS]
            )
        total += vexp(vmin(exponent, splat(700)))
    return inverse(total)


cdef void sample_block(
    const Inputs* inputs, Tile* tile, const Mixture* mixture, const uint64_t* key, uint64_t first,
    double* out, double* points, Py_ssize_t count,
) noexcept nogil:
    cdef int part, start, row, i, at, lane, size = inputs.count
    cdef const vec* found
    cdef vec* sums = tile.sums
    cdef vec value, weight, moment
    cdef double heaviest = 0
    memset(sums, 0, (WEIGHT_SUMS + 2 * size) * sizeof(vec))
    for part in range(SLOTS * SLOT_POINTS // TILE_POINTS):
        start = part * TILE_POINTS
        draw_normals(tile.point, size, ROWS, key, first + start)
        for row in range(ROWS):
            at = size * mixture.slots[(start + row * LANES) // SLOT_POINTS]
            for i in range(size):
                tile.point[i * ROWS + row] = (
                    mixture.spreads[at + i] * tile.point[i * ROWS + row] + mixture.means[at + i]
                )
        found = margin_at(inputs, tile.machine, tile.point, ROWS)
        for row in range(ROWS):
            value, weight, at = signed(inputs, found[row]), splat(0), start + row * LANES
            if any_lane(less(value, weight)):
                weight = weight_of(mixture, tile.point + row, size)
                weight = where(less(value, splat(0)), weight, splat(0))
                sums[0] += weight
                sums[1] += weight * weight
                sums[2] += where(is_number(found[row]), splat(0), weight)
                for i in range(size):
                    moment = weight * tile.point[i * ROWS + row]
                    sums[WEIGHT_SUMS + i] += moment
                    sums[WEIGHT_SUMS + size + i] += moment * tile.point[i * ROWS + row]
            for lane in range(LANES if any_lane(less(splat(heaviest), weight)) else 0):
                heaviest = max(get_lane(weight, lane), heaviest)
            if points:
                for i in range(size):
                    store(points + i * count + at, tile.point[i * ROWS + row], LANES)
                store(points + size * count + at, value, LANES)
                store(points + (size + 1) * count + at, weight, LANES)
    for i in range(WEIGHT_SUMS + 2 * size):
        out[i] = sum_lanes(sums[i])
    out[3] = heaviest


cdef class Field:
    """An encoded margin, for one caller at a time."""

    cdef Inputs inputs
    cdef Arena arena
    cdef Tile** tiles
    cdef int threads
    cdef object tables

    def __init__(self, code, int threads):
        cdef Inputs* inputs = &self.inputs
        cdef Arena arena = Arena()
        cdef const double[:, ::1] tables = code.tables
        cdef Tile* tile
        cdef int size = len(code.kinds)
        if code.program.inputs != (size, len(code.fixed), 0) or tables.shape[0] != size:
            raise ValueError("the inputs do not fit the program")
        self.arena, self.threads, self.tables = arena, threads, tables
        inputs.count, inputs.kinds, inputs.sign = size, arena.copy_ints(code.kinds), code.sign
        inputs.shifts = arena.copy_doubles(code.shifts)
        inputs.scales = arena.copy_doubles(code.scales)
        inputs.tables, inputs.nodes = &tables[0, 0], tables.shape[1]
        inputs.mixing = NULL if code.mixing is None else arena.copy_doubles(code.mixing.ravel())
        self.tiles = <Tile**>arena.take(threads * sizeof(Tile*))
        for thread in range(threads):
            self.tiles[thread] = tile = <Tile*>arena.take(sizeof(Tile))
            tile.machine = new_machine(code.program, ROWS, arena)
            for index, value in enumerate(code.fixed):
                tile.machine.fixed[index] = splat(value)
            run_scalars(tile.machine, ON_FIXED)
            tile.point = arena.vectors((size + 1) * ROWS)
            tile.trial = arena.vectors((size + 1) * ROWS)
            tile.sums = arena.vectors(WEIGHT_SUMS + 2 * size)

    def walk(
        self, key, uint64_t first, const double[:, ::1] steps, double level, double[:, ::1] points,
        int threads, Stop stop not None,
    ):
        """Move the points in place. With no steps, only find their margins."""
        cdef Py_ssize_t start, count = points.shape[1]
        cdef uint64_t[4] words = key
        cdef const double* given = &steps[0, 0] if steps.shape[0] else NULL
        if points.shape[0] != self.inputs.count + 2 or not 0 < threads <= self.threads:
            raise ValueError("the points do not fit the margin")
        for start in prange(0, count, TILE_POINTS, nogil=True, num_threads=threads):
            if not is_raised(&stop.flag):
                walk_tile(
                    &self.inputs, self.tiles[threadid()], words, first, given, steps.shape[0],
                    level, &points[0, 0], start, count,
                )

    def sample(
        self, key, uint64_t first, const int[::1] slots, const double[:, :, ::1] shapes,
        const double[::1] levels, double[:, ::1] out, double[:, ::1] points, int threads,
        Stop stop not None,
    ):
        """A row of sums for each block and, unless that is None, its points."""
        cdef Py_ssize_t block, count = out.shape[0] * SLOTS * SLOT_POINTS
        cdef int size = self.inputs.count
        cdef uint64_t[4] words = key
        cdef double* kept = NULL if points is None else &points[0, 0]
        given = slots.shape[0], shapes.shape[0], shapes.shape[1], shapes.shape[2], out.shape[1]
        if (
            given != (SLOTS, 4, levels.shape[0], size, WEIGHT_SUMS + 2 * size)
            or (points is not None and (points.shape[0], points.shape[1]) != (size + 2, count))
            or not 0 < threads <= self.threads
        ):
            raise ValueError("the mixture does not fit the margin")
        cdef Mixture mixture = Mixture(
            levels.shape[0], &slots[0], &shapes[0, 0, 0], &shapes[1, 0, 0], &shapes[2, 0, 0],
            &shapes[3, 0, 0], &levels[0],
        )
        for block in prange(out.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
            if not is_raised(&stop.flag):
                sample_block(
                    &self.inputs, self.tiles[threadid()], &mixture, words,
                    first + block * SLOTS * SLOT_POINTS, &out[block, 0],
                    kept + block * SLOTS * SLOT_POINTS if kept else NULL, count,
                )
