# Drawing and fitting a vector of replications.

cdef struct Sampling:
    Population* populations
    int population_count, method_count
    Shapes shapes
    const int* methods
    bint is_short  # whether draws good to 2e-11 keep the fits good to 1e-9
    int asked  # a bit for each Method
    const double* psi  # by method
    const double* prior  # by method and population, as a ratio to the true rate
    MeanRule mean_rule
    uint64_t[4] key
    Py_ssize_t drawn, stored  # values in a replication, and how many are kept at a time


cdef struct Fits:
    # By method and population. With a known shape only `ratio` is filled in, until to_log_rates.
    vec* ratio
    vec* total  # by population: of the exponentials that were observed
    vec* log_rate
    vec* shape
    vec* buffer
    Sample* samples
    const int* stop


cdef inline vec if_positive(vec ratio) noexcept nogil:
    return or_nan(less(splat(0), ratio) & less(ratio, splat(INFINITY)), ratio)


cdef inline bint solves_for_rate(const Sampling* sampling, int p) noexcept nogil:
    return sampling.populations[p].kind == CHEN and looks_at_x(sampling.asked)


cdef void fit_known_shape(
    const Sampling* sampling, Fits* fits, Stream* stream, int p
) noexcept nogil:
    cdef const Population* population = &sampling.populations[p]
    cdef bint solves = solves_for_rate(sampling, p)
    cdef const Population* last = population - 1
    cdef int m, at
    cdef Method method
    cdef Sums sums
    cdef vec ratio
    if p and not last.first_observed:
        skip(stream, last.size - last.observed)
    if population.first_observed:
        fits.ratio[p] = draw_falling_ratio(stream, population)
        return

    draw_sums(&sums, stream, population, sampling.asked, fits.buffer if solves else NULL)
    fits.total[p] = sums.t
    if solves:
        to_chen_values(population, fits.buffer)
    for m in range(sampling.method_count):
        method = <Method>sampling.methods[m]
        at = m * sampling.population_count + p
        if solves and (method == MOMENTS or method == PERCENTILE):
            ratio = rate_ratio(ML, &sums, population, 0, 0)
            if method == MOMENTS:
                ratio = chen_moments(population, &sampling.mean_rule, fits.buffer, ratio)
            else:
                ratio = chen_percentile(population, fits.buffer, ratio, fits.stop)
        else:
            ratio = rate_ratio(method, &sums, population, sampling.psi[m], sampling.prior[at])
        fits.ratio[at] = if_positive(ratio)


cdef void shrink_again(const Sampling* sampling, Fits* fits) noexcept nogil:
    """For another cell on the same draws. Only a prior depends on the true rate."""
    cdef Sums sums
    cdef vec ratio
    cdef int m, p, at
    for m in range(sampling.method_count):
        if SHRINKAGE_CONSTANT <= sampling.methods[m] <= SHRINKAGE_THOMPSON:
            for p in range(sampling.population_count):
                at, sums.t = m * sampling.population_count + p, fits.total[p]
                ratio = rate_ratio(
                    <Method>sampling.methods[m], &sums, &sampling.populations[p], sampling.psi[m],
                    sampling.prior[at],
                )
                fits.ratio[at] = if_positive(ratio)


cdef void fit_unknown_shape(
    const Sampling* sampling, Fits* fits, Stream* stream, int first, int count
) noexcept nogil:
    cdef const Population* populations = &sampling.populations[first]
    cdef vec* buffer = fits.buffer
    cdef int p, m, at
    for p in range(count):
        draw_sample(&fits.samples[p], stream, &populations[p], buffer)
        buffer += populations[p].size
    for m in range(sampling.method_count):
        at = m * sampling.population_count + first
        fit_shape(
            <Method>sampling.methods[m], fits.samples, populations, count,
            &fits.log_rate[at], &fits.shape[at], fits.stop,
        )


cdef bint fit_replications(const Sampling* sampling, Fits* fits, uint64_t first) noexcept nogil:
    """Fit replications first, first + 1, ..., one in each lane. False if asked to stop."""
    cdef Stream stream
    cdef int p, together = sampling.population_count if sampling.shapes == COMMON else 1
    open_stream(
        &stream, sampling.key, first, sampling.drawn, sampling.stored or needs_order(sampling.asked)
    )
    stream.is_short = sampling.is_short
    for p in range(sampling.population_count // together):
        if is_raised(fits.stop):
            return False
        if sampling.shapes == KNOWN:
            fit_known_shape(sampling, fits, &stream, p)
        else:
            fit_unknown_shape(sampling, fits, &stream, p, together)
    return True


cdef void to_log_rates(const Sampling* sampling, Fits* fits) noexcept nogil:
    cdef const Population* population
    cdef int at
    if sampling.shapes == KNOWN:
        for at in range(sampling.method_count * sampling.population_count):
            population = &sampling.populations[at % sampling.population_count]
            fits.log_rate[at] = population.log_rate + vlog(fits.ratio[at])
            fits.shape[at] = splat(population.shape)


cdef void write_fits(
    const Sampling* sampling, Fits* fits, uint64_t first, double* out, Py_ssize_t left,
    Py_ssize_t stride,
) noexcept nogil:
    cdef int at, rows = sampling.method_count * sampling.population_count
    if fit_replications(sampling, fits, first):
        to_log_rates(sampling, fits)
        for at in range(rows):
            store(out + at * stride, fits.log_rate[at], left)
            store(out + (rows + at) * stride, fits.shape[at], left)


cdef class Sampler:
    """An encoded sampling plan, with its tables. Calls share nothing that changes."""

    cdef Sampling sampling
    cdef Arena arena

    def __init__(self, code):
        cdef Sampling* sampling = &self.sampling
        cdef Arena arena = Arena()
        self.arena = arena
        sampling.shapes = code.shapes
        sampling.key = code.key
        sampling.method_count = len(code.methods)
        sampling.methods = arena.copy_ints(code.methods)
        sampling.asked = sum({1 << method for method in code.methods})
        sampling.psi = arena.copy_doubles(code.psi)
        sampling.prior = arena.copy_doubles(code.priors)
        sampling.mean_rule.count = len(code.mean_nodes)
        sampling.mean_rule.node = arena.copy_doubles(code.mean_nodes)
        sampling.mean_rule.weight = arena.copy_doubles(code.mean_weights)
        self.add_populations(code.populations, code.offset)
        sampling.is_short = needs_order(sampling.asked) and not sampling.stored and all(
            size >= 10 for _, _, _, size, _ in code.populations
        )

    cdef int add_populations(self, populations, double offset) except -1:
        cdef Sampling* sampling = &self.sampling
        cdef Population* population
        cdef int p
        sampling.population_count = len(populations)
        sampling.populations = <Population*>self.arena.take(len(populations) * sizeof(Population))
        first_alike = {}
        for p, (kind, shape, log_rate, size, observed) in enumerate(populations):
            population = &sampling.populations[p]
            alike = first_alike.setdefault((kind, shape, size, observed), p)
            if alike != p:
                population[0] = sampling.populations[alike]
            else:
                population.kind, population.shape = kind, shape
                population.size, population.observed = size, observed
                population.first_observed = size - observed if kind == FALLING_POWER else 0
                tabulate(population, sampling.asked, sampling.shapes, offset, self.arena)
            population.log_rate = log_rate
            sampling.drawn += size
            if kind == CHEN:
                population.chen_unit = 1 / math.log1p(math.exp(-population.log_rate))
            if sampling.shapes == COMMON:
                sampling.stored += size
            elif sampling.shapes == SEPARATE or solves_for_rate(sampling, p):
                sampling.stored = max(sampling.stored, population.size)
        return 0

    cdef Fits* workspaces(self, Arena arena, int threads, Stop stop) except NULL:
        cdef int populations = self.sampling.population_count
        cdef Fits* fits = <Fits*>arena.take(threads * sizeof(Fits))
        for thread in range(threads):
            fits[thread].ratio = arena.vectors(self.sampling.method_count * populations)
            fits[thread].log_rate = arena.vectors(self.sampling.method_count * populations)
            fits[thread].shape = arena.vectors(self.sampling.method_count * populations)
            fits[thread].total = arena.vectors(populations)
            fits[thread].buffer = arena.vectors(self.sampling.stored)
            fits[thread].samples = <Sample*>arena.take(populations * sizeof(Sample))
            fits[thread].stop = &stop.flag
        return fits

    def fits(self, uint64_t first, double[:, :, :, ::1] out, int threads, Stop stop not None):
        """Fill out[0] with log rates and out[1] with shapes, by method, population, replication."""
        cdef const Sampling* sampling = &self.sampling
        cdef Py_ssize_t start, count = out.shape[3]
        expected = (2, sampling.method_count, sampling.population_count)
        if (out.shape[0], out.shape[1], out.shape[2]) != expected or threads < 1:
            raise ValueError("the output does not fit the plan")
        cdef Arena arena = Arena()
        cdef Fits* fits = self.workspaces(arena, threads, stop)
        for start in prange(0, count, LANES, nogil=True, num_threads=threads, schedule="guided"):
            write_fits(
                sampling, &fits[threadid()], first + start, &out[0, 0, 0, start], count - start,
                count,
            )
