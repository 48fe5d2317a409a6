# Newton's method in every lane at once, kept inside a bracket. _estimators/root.py is its twin.

cdef enum:
    MOST_ITERATIONS = 100

# The last step is taken, so the error left is about its square.
cdef double ROOT_TOLERANCE = 1e-7


cdef struct Root:
    vec at, step, low, high, reach, previous
    bits settled
    int iterations


cdef inline void start_root(Root* root, vec at) noexcept nogil:
    root.at = at
    root.low = splat(-INFINITY)
    root.high = root.previous = splat(INFINITY)
    root.reach = splat(1)
    root.iterations = 0


cdef inline bint advance_root(Root* root, vec value, vec slope) noexcept nogil:
    """Take the value and slope at root.at of a function that falls through zero.

    Returns whether to evaluate again. NaN counts as past the root. A settled lane stays where it
    is, so no lane's answer depends on its neighbours.
    """
    cdef bits short = less(splat(0), value), falling = less(slope, splat(0))
    root.step = -value / slope
    cdef vec size = vabs(root.step), target = root.at + root.step
    root.settled = falling & less(size, splat(ROOT_TOLERANCE))
    root.iterations += 1
    if not any_lane(~root.settled) or root.iterations == MOST_ITERATIONS:
        return False

    root.low = where(short, root.at, root.low)
    root.high = where(short, root.high, root.at)
    cdef bits bracketed = is_finite(root.high - root.low)
    cdef bits trusted = (
        falling & less(root.low, target) & less(target, root.high)
        & less(size, where(bracketed, 0.75 * root.previous, root.reach))
    )
    cdef vec outward = root.at + where(short, root.reach, -root.reach)
    target = where(trusted, target, where(bracketed, 0.5 * (root.low + root.high), outward))
    root.reach = where(trusted, root.reach, 2.0 * root.reach)
    root.previous = vabs(target - root.at)
    root.at = where(root.settled, root.at, target)
    return True


cdef inline vec root_found(const Root* root) noexcept nogil:
    return or_nan(root.settled, root.at + root.step)
