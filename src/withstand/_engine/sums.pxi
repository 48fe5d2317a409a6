# The hot loop: blocks of replications in, the sums of _backends/sums.py out.

cdef enum:
    METHOD_SUMS = 6
    PAIR_SUMS = 7


cdef struct Run:
    const Sampling* sampling
    double truth, per_unit
    # With a known shape and a closed form no logarithm is needed: rate = relative_rate * ratio.
    const double* relative_rate
    double step


cdef inline void add_errors(
    const Run* run, Fits* fits, Scratch* scratch, bits wanted, vec* errors, Py_ssize_t stride
) noexcept nogil:
    cdef int m, p, populations = run.sampling.population_count
    cdef vec value
    if not run.relative_rate:
        to_log_rates(run.sampling, fits)
    for m in range(run.sampling.method_count):
        if run.relative_rate:
            for p in range(populations):
                scratch.rate[p] = run.relative_rate[p] * fits.ratio[m * populations + p]
            value = closed_form(scratch, splat(run.step))
        else:
            value = evaluate_lanes(
                scratch, fits.log_rate + m * populations, fits.shape + m * populations
            )
        errors[m * stride] = or_nan(wanted, (value - run.truth) * run.per_unit)


cdef void sum_method(const vec* errors, Py_ssize_t count, double* out) noexcept nogil:
    cdef vec zero = splat(0), d, square
    cdef vec valid = zero, total = zero, absolute = zero, second = zero, third = zero, fourth = zero
    cdef Py_ssize_t i
    for i in range(count):
        d = where(is_number(errors[i]), errors[i], zero)
        valid += where(is_number(errors[i]), splat(1), zero)
        total += d
        absolute += vabs(d)
    out[0] = sum_lanes(valid)
    out[1] = sum_lanes(total) / max(out[0], 1.0)
    for i in range(count):
        d = where(is_number(errors[i]), errors[i] - out[1], zero)
        square = d * d
        second += square
        third += square * d
        fourth += square * square
    out[2], out[3], out[4] = sum_lanes(second), sum_lanes(third), sum_lanes(fourth)
    out[5] = sum_lanes(absolute)


cdef void sum_unmatched(
    const vec* own, const vec* rival, Py_ssize_t count, double* out
) noexcept nogil:
    cdef vec zero = splat(0), total = zero, squares = zero, square
    cdef Py_ssize_t i
    for i in range(count):
        square = where(is_number(own[i]) & ~is_number(rival[i]), own[i] * own[i], zero)
        total += square
        squares += square * square
    out[0], out[1] = sum_lanes(total), sum_lanes(squares)


cdef void sum_pair(const vec* one, const vec* other, Py_ssize_t count, double* out) noexcept nogil:
    cdef vec zero = splat(0), valid = zero, total = zero, squares = zero, d
    cdef Py_ssize_t i
    for i in range(count):
        d = (one[i] - other[i]) * (one[i] + other[i])
        valid += where(is_number(d), splat(1), zero)
        d = where(is_number(d), d, zero)
        total += d
        squares += d * d
    out[0], out[1], out[2] = sum_lanes(valid), sum_lanes(total), sum_lanes(squares)
    out[3] = out[4] = out[5] = out[6] = 0
    if out[0] < count * LANES:
        sum_unmatched(one, other, count, out + 3)
        sum_unmatched(other, one, count, out + 5)


cdef void sum_block(
    const Run* run, Fits* fits, Scratch* scratch, vec* errors, int64_t first, int64_t count,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t i, vectors = (count + LANES - 1) // LANES
    cdef int m, other, methods = run.sampling.method_count
    cdef vec lane = splat(0)
    for m in range(LANES):
        set_lane(&lane, m, m)
    for i in range(vectors):
        if not fit_replications(run.sampling, fits, first + i * LANES):
            return
        add_errors(run, fits, scratch, less(lane, splat(count - i * LANES)), errors + i, vectors)
    for m in range(methods):
        sum_method(errors + m * vectors, vectors, out)
        out += METHOD_SUMS
    for m in range(methods):
        for other in range(m + 1, methods):
            sum_pair(errors + m * vectors, errors + other * vectors, vectors, out)
            out += PAIR_SUMS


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
    Sampler sampler not None, Evaluator evaluator not None, double truth, double unit,
    Py_ssize_t block, int64_t first, int64_t count, double[:, ::1] out, int threads,
    Stop stop not None,
):
    """Run `count` replications from `first`, and write a row of sums for each block of them."""
    cdef int methods = sampler.sampling.method_count, thread
    cdef Py_ssize_t index, blocks = out.shape[0]
    if (
        min(block, threads) < 1
        or blocks != (count + block - 1) // block
        or out.shape[1] != methods * METHOD_SUMS + methods * (methods - 1) // 2 * PAIR_SUMS
        or sampler.sampling.population_count != evaluator.system.population_count
        or evaluator.system.by_formula
    ):
        raise ValueError("the output does not fit the plan")
    cdef Arena arena = Arena()
    cdef Run run
    run.sampling, run.truth, run.per_unit = &sampler.sampling, truth, 1 / unit
    prepare_shortcut(&run, &evaluator.system, arena)
    cdef Fits* fits = sampler.workspaces(arena, threads, stop)
    cdef Scratch** scratch = evaluator.workspaces(arena, threads, stop)
    cdef vec** errors = <vec**>arena.take(threads * sizeof(vec*))
    for thread in range(threads):
        errors[thread] = arena.vectors(methods * ((block + LANES - 1) // LANES))

    for index in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        thread = threadid()
        sum_block(
            &run, &fits[thread], scratch[thread], errors[thread], first + index * block,
            min(<int64_t>block, count - index * block), &out[index, 0],
        )
