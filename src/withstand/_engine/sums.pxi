# The papers' case from draws to sums, with nothing stored between.

cdef struct Run:
    # One cell. Those of a call share the draws and fits of the first.
    const Sampling* sampling
    double truth, per_unit
    # With a known shape and a closed form no logarithm is needed: rate = relative_rate * ratio.
    const double* relative_rate
    double step
    Scratch** scratch  # by thread


cdef inline void set_rates(const Run* run, const vec* ratio, Scratch* scratch) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(run.sampling.population_count):
        scratch.rate[p] = run.relative_rate[p] * ratio[p]


cdef inline vec error_of(const Run* run, vec value, bits wanted) noexcept nogil:
    return or_nan(wanted, (value - run.truth) * run.per_unit)


cdef inline void add_errors(
    const Run* run, Fits* fits, Scratch* scratch, bits wanted, vec* errors, Py_ssize_t stride
) noexcept nogil:
    cdef Py_ssize_t m, methods = run.sampling.method_count, width = run.sampling.population_count
    cdef const System* system = scratch.system
    cdef Chances chances
    cdef vec value
    if not run.relative_rate:
        to_log_rates(run.sampling, fits)
        for m in range(methods):
            value = evaluate_lanes(scratch, fits.log_rate + m * width, fits.shape + m * width)
            errors[m * stride] = error_of(run, value, wanted)
    elif system.form == OWN_LOADS and system.component_count == 1:
        # With no call in the loop, the methods' divisions overlap.
        for m in range(methods):
            set_rates(run, fits.ratio + m * width, scratch)
            chances = closed_component(scratch, 0)
            value = chances.fails if system.failure else chances.works
            errors[m * stride] = error_of(run, value, wanted)
    else:
        for m in range(methods):
            set_rates(run, fits.ratio + m * width, scratch)
            errors[m * stride] = error_of(run, closed_form(scratch, splat(run.step)), wanted)


cdef void sum_block(
    const Run* runs, int cells, int thread, Fits* fits, vec* errors, int64_t first, int64_t count,
    double* out, Py_ssize_t stride,
) noexcept nogil:
    cdef Py_ssize_t i, vectors = (count + LANES - 1) // LANES
    cdef int cell, methods = runs.sampling.method_count
    cdef vec lane = splat(0)
    for i in range(LANES):
        set_lane(&lane, i, i)
    for i in range(vectors):
        if not fit_replications(runs.sampling, fits, first + i * LANES):
            return
        for cell in range(cells):
            if cell:
                shrink_again(runs[cell].sampling, fits)
            add_errors(
                &runs[cell], fits, runs[cell].scratch[thread], less(lane, splat(count - i * LANES)),
                errors + cell * methods * vectors + i, vectors,
            )
    for cell in range(cells):
        sum_errors(errors + cell * methods * vectors, methods, vectors, out + cell * stride)


cdef int prepare_shortcut(Run* run, const System* system, Arena arena) except -1:
    cdef const Population* populations = run.sampling.populations
    log_rates = [populations[p].log_rate for p in range(system.population_count)]
    log_step = system.log_factor * signed_shape(populations[0].kind, populations[0].shape)
    spread = max(log_rates) - min(log_rates) + system.spares * abs(log_step)
    run.relative_rate = NULL
    if run.sampling.shapes == KNOWN and system.is_closed and spread < system.widest_spread:
        run.relative_rate = arena.copy_doubles([math.exp(x - log_rates[0]) for x in log_rates])
        run.step = math.exp(log_step) if system.spares else 1
    return 0


def block_sums(
    cells, Py_ssize_t block, int64_t first, int64_t count, double[:, :, ::1] out, int threads,
    Stop stop not None,
):
    """Run `count` replications from `first`, and write a row of sums for each cell and block.

    A cell is (sampler, evaluator, truth, unit).
    """
    cdef Sampler sampler, drawer = cells[0][0]
    cdef Evaluator evaluator
    cdef int thread, methods = drawer.sampling.method_count, cell_count = len(cells)
    cdef Py_ssize_t index, blocks = out.shape[1], width = out.shape[2]
    if (
        min(block, threads) < 1
        or (out.shape[0], blocks) != (cell_count, (count + block - 1) // block)
        or width != error_sums(methods)
    ):
        raise ValueError("the output does not fit the plan")
    cdef Arena arena = Arena()
    cdef Run* runs = <Run*>arena.take(cell_count * sizeof(Run))
    for index, (sampler, evaluator, truth, unit) in enumerate(cells):
        if (
            sampler.sampling.population_count != drawer.sampling.population_count
            or sampler.sampling.population_count != evaluator.system.population_count
            or sampler.sampling.method_count != methods
            or evaluator.system.by_formula
        ):
            raise ValueError("a cell does not fit the draws")
        runs[index].sampling = &sampler.sampling
        runs[index].truth, runs[index].per_unit = truth, 1 / unit
        runs[index].scratch = evaluator.workspaces(arena, threads, stop)
        prepare_shortcut(&runs[index], &evaluator.system, arena)
    cdef Fits* fits = drawer.workspaces(arena, threads, stop)
    cdef vec** errors = <vec**>arena.take(threads * sizeof(vec*))
    for thread in range(threads):
        errors[thread] = arena.vectors(cell_count * methods * ((block + LANES - 1) // LANES))

    for index in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        thread = threadid()
        sum_block(
            runs, cell_count, thread, &fits[thread], errors[thread], first + index * block,
            min(<int64_t>block, count - index * block), &out[0, index, 0], blocks * width,
        )
