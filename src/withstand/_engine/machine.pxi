# Running a formula's instructions. _formulas/program.py writes them, and explains the stages.
#
# An instruction is a short loop over a tile of rows, so choosing it costs next to nothing. One with
# no rows would cost far more than its arithmetic, and wait for the one before. So a machine may
# hold a *batch* of vectors, whose scalars lie side by side and take each instruction together.

cdef enum:
    BATCH = 4

# In the order of OPERATIONS in program.py.
cdef enum Operation:
    SPREAD, ADD, ADD_SCALAR, SUBTRACT, MULTIPLY, SCALE
    MULTIPLY_ADD, SCALE_ADD, AFFINE, INVERSE, EXP, LOG, LOG1P, EXPM1
    ODDS, SHARE, SOFTPLUS_OF, LOG_EXPM1, ATAN, LOG_NDTR, NDTRI_EXP
    STIRLING, STIRLING_SLOPE, STIRLING_BEND, GAMMA_LOG_CDF, GAMMA_LOG_SF, GUARD
    SIN, COS, ACOT, BETA_LOG_CDF, WHERE, INTEGRAL, EXPM1_AND_EXP, CHANGE, SHORT_EXP
    COUNT_ROWS, SUM, DOT, DOT3, WEIGHTED, SUM_LOG, SUM_LOG1P, SUM_SOFTPLUS_OF

cdef enum Stage:
    ON_FIXED, ON_ROWS, ON_FREE, ON_BOTH, ON_SUMS, STAGES

cdef enum Slot:
    SCALAR_SLOT, TILE_SLOT, COLUMN_SLOT


cdef struct Instruction:
    Operation operation
    vec* at[4]  # the result, then the operands
    int[4] kinds  # the Slot of each
    void* density  # of an integral


cdef struct Machine:
    Instruction* code
    int[STAGES + 1] first
    vec** rows
    vec* fixed
    vec* free
    vec** outputs
    int row_count, fixed_count, free_count, output_count
    int vectors  # 1, or BATCH
    Py_ssize_t column_stride  # from one vector's rows to the next's, or 0 if they share them


cdef Machine* new_machine(
    program, Py_ssize_t rows, Arena arena, int vectors=1, bint shares_rows=True
) except NULL:
    cdef Machine* machine = <Machine*>arena.take(sizeof(Machine))
    cdef list kinds = program.slots
    cdef vec** slots = <vec**>arena.take(len(kinds) * sizeof(vec*))
    cdef Py_ssize_t[3] sizes = [vectors, ROWS, rows if shares_rows else vectors * rows]
    cdef Py_ssize_t total = 0
    cdef int kind, index, part, slot, count = 0
    machine.vectors, machine.column_stride = vectors, 0 if shares_rows else rows
    for kind in kinds:
        total += sizes[kind]
    cdef vec* memory = arena.vectors(total)
    for index, kind in enumerate(kinds):
        slots[index] = memory
        memory += sizes[kind]
    for slot, value in program.constants.items():
        for index in range(vectors):
            slots[slot][index] = splat(value)
    machine.row_count, machine.fixed_count, machine.free_count = program.inputs
    machine.rows = slots
    machine.fixed = slots[0] + machine.row_count * sizes[<int>COLUMN_SLOT]
    machine.free = machine.fixed + machine.fixed_count * vectors
    machine.output_count = len(program.outputs)
    machine.outputs = <vec**>arena.take(machine.output_count * sizeof(vec*))
    for index, slot in enumerate(program.outputs):
        machine.outputs[index] = slots[slot]

    machine.code = <Instruction*>arena.take(sum(map(len, program.stages)) * sizeof(Instruction))
    for index, stage in enumerate(program.stages):
        machine.first[index] = count
        for step in stage:
            machine.code[count].operation = step[0]
            for part in range(4):
                slot = step[part + 1]
                machine.code[count].at[part] = slots[slot]
                machine.code[count].kinds[part] = kinds[slot]
            if step[0] == INTEGRAL:
                machine.code[count].density = new_density(step[5], slots, arena)
            count += 1
    machine.first[<int>STAGES] = count
    return machine


cdef inline void run_stage(const Machine* machine, Stage stage, Py_ssize_t rows) noexcept nogil:
    run_rows(machine, stage, rows, 0)


cdef inline void run_rows(
    const Machine* machine, Stage stage, Py_ssize_t rows, int vector
) noexcept nogil:
    """For one vector of the batch."""
    cdef const Instruction* first = machine.code + machine.first[<int>stage]
    cdef const Instruction* last = machine.code + machine.first[<int>stage + 1]
    cdef Py_ssize_t start = 0, offset = vector * machine.column_stride
    while start < rows and first != last:
        run_tile(first, last, start, min(rows - start, <Py_ssize_t>ROWS), vector, offset)
        start += ROWS


cdef void run_scalars(const Machine* machine, Stage stage) noexcept nogil:
    """A stage that has no rows."""
    cdef const Instruction* step = machine.code + machine.first[<int>stage]
    cdef const Instruction* last = machine.code + machine.first[<int>stage + 1]
    while step != last:
        if step.operation == MULTIPLY_ADD:
            step.at[0][0] = step.at[1][0] * step.at[2][0] + step.at[3][0]
        elif step.operation == EXP:
            step.at[0][0] = vexp(step.at[1][0])
        elif step.operation == LOG:
            step.at[0][0] = any_log(step.at[1][0])
        elif step.operation == INVERSE:
            step.at[0][0] = inverse(step.at[1][0])
        else:
            run_tile(step, step + 1, 0, 1, 0, 0)
        step += 1


cdef void run_batch(const Machine* machine, Stage stage) noexcept nogil:
    """A stage that has no rows, for all the machine's vectors."""
    cdef const Instruction* step = machine.code + machine.first[<int>stage]
    cdef const Instruction* last = machine.code + machine.first[<int>stage + 1]
    cdef vec* out
    cdef const vec* a
    cdef const vec* b
    cdef const vec* c
    cdef int i
    if machine.vectors == 1:
        run_scalars(machine, stage)
        return
    while step != last:
        out, a, b, c = step.at[0], step.at[1], step.at[2], step.at[3]
        if step.operation == MULTIPLY_ADD:
            for i in range(BATCH):
                out[i] = a[i] * b[i] + c[i]
        elif step.operation in (GAMMA_LOG_CDF, GAMMA_LOG_SF, BETA_LOG_CDF, INTEGRAL):
            # These take one parameter for all their rows.
            for i in range(BATCH):
                run_tile(step, step + 1, 0, 1, i, 0)
        else:
            run_tile(step, step + 1, 0, BATCH, 0, 0)
        step += 1


cdef void sum_across_lanes(const Machine* machine, Stage stage) noexcept nogil:
    """For when the lanes hold rows of one sample."""
    cdef int i
    for i in range(machine.first[<int>stage], machine.first[<int>stage + 1]):
        if machine.code[i].operation >= COUNT_ROWS:
            machine.code[i].at[0][0] = splat(sum_lanes(machine.code[i].at[0][0]))


cdef void run_tile(
    const Instruction* step, const Instruction* last, Py_ssize_t start, int count, int vector,
    Py_ssize_t first_row,
) noexcept nogil:
    cdef Py_ssize_t[3] offsets = [vector, 0, first_row + start]
    cdef vec* out
    cdef const vec* a
    cdef const vec* b
    cdef const vec* c
    cdef vec s, t
    cdef int i
    cdef Operation operation
    while step != last:
        out = step.at[0] + offsets[step.kinds[0]]
        a = step.at[1] + offsets[step.kinds[1]]
        b = step.at[2] + offsets[step.kinds[2]]
        c = step.at[3] + offsets[step.kinds[3]]
        operation, s = step.operation, a[0]
        step += 1
        if operation == SPREAD:
            for i in range(count):
                out[i] = s
        elif operation == ADD:
            for i in range(count):
                out[i] = a[i] + b[i]
        elif operation == ADD_SCALAR:
            for i in range(count):
                out[i] = s + b[i]
        elif operation == SUBTRACT:
            for i in range(count):
                out[i] = a[i] - b[i]
        elif operation == MULTIPLY:
            for i in range(count):
                out[i] = a[i] * b[i]
        elif operation == SCALE:
            for i in range(count):
                out[i] = s * b[i]
        elif operation == MULTIPLY_ADD:
            for i in range(count):
                out[i] = a[i] * b[i] + c[i]
        elif operation == SCALE_ADD:
            for i in range(count):
                out[i] = s * b[i] + c[i]
        elif operation == AFFINE:
            t = c[0]
            for i in range(count):
                out[i] = s * b[i] + t
        elif operation == INVERSE:
            for i in range(count):
                out[i] = inverse(a[i])
        elif operation == EXP:
            exp_rows(out, a, count)
        elif operation == SHORT_EXP:
            short_exp_rows(out, s, b, c[0], count)
        elif operation == LOG:
            log_rows(out, a, count)
        elif operation == LOG1P:
            map_rows(out, any_log1p, a, count)
        elif operation == EXPM1:
            map_rows(out, expm1, a, count)
        elif operation == EXPM1_AND_EXP:
            # The second operand is a second result.
            for i in range(count):
                out[i] = vexpm1(a[i], <vec*>b + i)
        elif operation == CHANGE:
            # The operand holds all rows, so the row before this tile is still there.
            out[0] = s - (a - 1)[0] if start else s
            for i in range(1, count):
                out[i] = a[i] - a[i - 1]
        elif operation == ODDS:
            map_rows(out, odds, a, count)
        elif operation == SHARE:
            map_rows(out, vshare, a, count)
        elif operation == SOFTPLUS_OF:
            map_pairs(out, softplus_of, a, b, count)
        elif operation == LOG_EXPM1:
            map_rows(out, log_expm1, a, count)
        elif operation == GUARD:
            for i in range(count):
                out[i] = where(less(splat(0), a[i]), b[i], splat(0))
        elif operation == WHERE:
            for i in range(count):
                out[i] = where(less(splat(0), a[i]), b[i], c[i])
        elif operation == INTEGRAL:
            integrate_density(<Density*>(step - 1).density, vector, out, a, count)
        elif operation in (COUNT_ROWS, SUM, DOT, WEIGHTED):
            out[0] = tile_sum(operation, a, b, count) + (out[0] if start else splat(0))
        elif operation == DOT3:
            out[0] = sum_of_triples(a, b, c, count) + (out[0] if start else splat(0))
        elif operation == SUM_LOG:
            out[0] = sum_of_logs(a, count) + (out[0] if start else splat(0))
        elif operation == SUM_LOG1P:
            out[0] = sum_of_log1p(NULL, a, count) + (out[0] if start else splat(0))
        elif operation == SUM_SOFTPLUS_OF:
            out[0] = sum_of_log1p(a, b, count) + (out[0] if start else splat(0))
        else:
            run_rare(operation, out, a, b, c, count)


cdef inline vec tile_sum(Operation operation, const vec* a, const vec* b, int count) noexcept nogil:
    """In two totals, so that each addition need not wait for the last."""
    cdef vec even = splat(0), odd = even
    cdef int i
    if operation == DOT:
        for i in range(0, count - 1, 2):
            even += a[i] * b[i]
            odd += a[i + 1] * b[i + 1]
        if count & 1:
            even += a[count - 1] * b[count - 1]
    elif operation == SUM:
        for i in range(0, count - 1, 2):
            even += a[i]
            odd += a[i + 1]
        if count & 1:
            even += a[count - 1]
    elif operation == WEIGHTED:
        # A row of no weight may hold anything.
        for i in range(count):
            even += where(less(splat(0), vabs(a[i])), a[i] * b[i], splat(0))
    else:
        even = splat(count)
    return even + odd


cdef inline vec sum_of_triples(const vec* a, const vec* b, const vec* c, int count) noexcept nogil:
    cdef vec even = splat(0), odd = even
    cdef int i
    for i in range(0, count - 1, 2):
        even += a[i] * b[i] * c[i]
        odd += a[i + 1] * b[i + 1] * c[i + 1]
    if count & 1:
        even += a[count - 1] * b[count - 1] * c[count - 1]
    return even + odd


cdef inline vec sum_of_logs(const vec* x, int count) noexcept nogil:
    """By one logarithm of a product. A lane where that might underflow or overflow, with a tile's
    32 factors, goes row by row."""
    cdef vec product = splat(1), least = x[0], total = splat(0)
    cdef int i
    for i in range(count):
        product *= x[i]
        least = vmin(x[i], least)
    cdef bits lost = ~(less(splat(1e-9), least) & less(product, splat(1e300)))
    for i in range(count if any_lane(lost) else 0):
        total += any_log(x[i])
    return where(lost, total, any_log(product))


cdef inline vec sum_of_log1p(const vec* log_x, const vec* x, int count) noexcept nogil:
    """By one logarithm of a product, which is kept less one so that small terms keep their digits.
    A lane where that would overflow or cancel goes row by row."""
    cdef vec even = splat(0), odd = x[count - 1] if count & 1 else even, least = odd, total
    cdef int i
    for i in range(0, count - 1, 2):
        even = even * (1.0 + x[i]) + x[i]
        odd = odd * (1.0 + x[i + 1]) + x[i + 1]
        if not log_x:
            least = vmin(vmin(x[i], x[i + 1]), least)
    even = even * (1.0 + odd) + odd
    cdef bits lost = ~less(even, splat(1e300)) | less(least, splat(0))
    if not any_lane(lost):
        return any_log1p(even)
    total = splat(0)
    for i in range(count):
        total += softplus_of(log_x[i], x[i]) if log_x else any_log1p(x[i])
    return where(lost, total, any_log1p(even))


cdef void run_rare(
    Operation operation, vec* out, const vec* a, const vec* b, const vec* c, int count
) noexcept nogil:
    cdef int i
    if operation in (GAMMA_LOG_CDF, GAMMA_LOG_SF):
        gamma_log_tail(out, a[0], b, count, operation == GAMMA_LOG_SF)
    elif operation == BETA_LOG_CDF:
        beta_log_cdf(out, a[0], b[0], c, count)
    elif operation == SIN:
        map_rows(out, vsin, a, count)
    elif operation == COS:
        map_rows(out, vcos, a, count)
    elif operation == ATAN:
        map_rows(out, vatan, a, count)
    elif operation == ACOT:
        map_rows(out, vacot, a, count)
    elif operation == LOG_NDTR:
        log_ndtr(out, a, count)
    elif operation == NDTRI_EXP:
        map_rows(out, ndtri_exp, a, count)
    else:
        for i in range(count):
            out[i] = stirling(a[i], <int>operation - <int>STIRLING)
