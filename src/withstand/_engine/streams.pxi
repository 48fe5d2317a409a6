# The random numbers of a replication. _runtime/streams.py states the policy.

cdef enum:
    SEGMENT = 1024
    SEGMENT_BITS = 20
    # Values are made a tile at a time, whichever populations they are for. Short loops that each
    # do one thing keep the vector units fuller than one long chain from bits to sums.
    TILE = 128
    # A short logarithm is finished this many values before it is read, so that none waits.
    AHEAD = 4
    # This many uniforms, each at least 2^-53, can be multiplied without underflow.
    SAFE_PRODUCT = 19


cdef struct Stream:
    vec[TILE + AHEAD] tile, small
    Generator generator
    bits counter
    const uint64_t* key
    Py_ssize_t made, total
    int position, filled
    bint in_logs
    # Whether short logarithms will do. They stay in two parts, in the tile and in `small`, and
    # whoever reads one must finish the one that is AHEAD.
    bint is_short


cdef inline void open_stream(
    Stream* stream, const uint64_t* key, uint64_t first, Py_ssize_t total, bint in_logs
) noexcept nogil:
    """A stream of `total` uniforms, or of their logarithms, for replications from `first`."""
    stream.counter = (lane_numbers() + first) << SEGMENT_BITS
    stream.key, stream.total, stream.in_logs = key, total, in_logs
    stream.is_short = False
    stream.made = stream.position = stream.filled = 0


cdef void refill(Stream* stream) noexcept nogil:
    cdef int i, count = min(stream.total - stream.made, <Py_ssize_t>TILE)
    cdef Generator generator
    cdef Parts parts
    if stream.made % SEGMENT == 0:
        generator = seeded(stream.key, stream.counter)
        stream.counter = stream.counter + 1
    else:
        generator = stream.generator
    if stream.is_short:
        for i in range(count):
            parts = short_log_parts(next_uniform(&generator))
            stream.tile[i], stream.small[i] = parts.coarse, parts.small
        for i in range(AHEAD):
            stream.tile[count + i] = stream.small[count + i] = splat(0)
            stream.tile[i] = short_log_of_parts(stream.small[i], stream.tile[i])
    elif stream.in_logs:
        for i in range(count):
            parts = log_parts(next_uniform(&generator))
            stream.tile[i], stream.small[i] = parts.coarse, parts.small
        for i in range(count):
            stream.tile[i] = log_of_parts(stream.small[i], stream.tile[i])
    else:
        for i in range(count):
            stream.tile[i] = next_uniform(&generator)
    stream.generator = generator
    stream.made += count
    stream.position, stream.filled = 0, count


cdef inline vec* take(Stream* stream, Py_ssize_t wanted, int* count) noexcept nogil:
    """The next values: as many of those wanted as lie side by side."""
    if stream.position == stream.filled:
        refill(stream)
    count[0] = min(wanted, <Py_ssize_t>(stream.filled - stream.position))
    stream.position += count[0]
    return &stream.tile[stream.position - count[0]]


cdef inline void skip(Stream* stream, Py_ssize_t unwanted) noexcept nogil:
    cdef int count
    while unwanted:
        take(stream, unwanted, &count)
        unwanted -= count


cdef void draw_sorted(
    Stream* stream, const double* spacing, vec* out, Py_ssize_t size
) noexcept nogil:
    """A sorted sample of standard exponentials.

    Its gaps are independent exponentials over the number still to come (Renyi), so there is
    nothing to sort.
    """
    cdef vec t = splat(0)
    cdef const vec* logs
    cdef int i, count
    while size:
        logs = take(stream, size, &count)
        for i in range(count):
            t -= spacing[i] * logs[i]
            out[i] = t
        spacing += count
        out += count
        size -= count


cdef vec draw_total(Stream* stream, Py_ssize_t size) noexcept nogil:
    """The sum of the next exponentials. From uniforms, one logarithm serves for many."""
    cdef vec product, total = splat(0)
    cdef const vec* values
    cdef int i, count
    while size:
        values = take(stream, min(size, <Py_ssize_t>SAFE_PRODUCT), &count)
        if stream.in_logs:
            for i in range(count):
                total -= values[i]
        else:
            product = values[0]
            for i in range(1, count):
                product *= values[i]
            total -= log_unchecked(product)
        size -= count
    return total
