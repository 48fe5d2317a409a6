"""`assess` on the 26 public problems: its accuracy, its time beside OpenTURNS, and two threads.
Also its accuracy on generated margins with several modes in unlike units, and the time and memory
that `estimate` takes when many inputs are samples.

    python bench/margins.py [accuracy] [openturns] [threads] [modes] [samples]

Both sides are asked for a standard error of 1%, and are right within 5% of the reference.
"""

import argparse
import ast
import math
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import withstand as ws

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from hard_margins import PUBLIC
from several_modes import several_modes
from sum_of_normals import bound_on_sum

PRECISION, TOLERANCE = 0.01, 0.05
# Subset sampling cannot add to a run, so a pilot of this size tells how large one must be.
PILOT = 4000
KINDS = ("sum", "product", "weibull", "min", "chain")


def accuracy(problems, options):
    print(f"{'problem':20} {'worst error':>11} {'within 2 SE':>12} {'evaluations':>12}")
    errors, within = [], []
    for name, (margin, reference) in problems.items():
        runs = [ws.assess(margin, seed=seed, threads=1) for seed in range(1, options.seeds + 1)]
        errors.append([abs(each.failure_probability / reference - 1) for each in runs])
        within.append([abs(each.failure_probability - reference) <= 2 * each.mcse for each in runs])
        count = np.median([each.evaluations for each in runs])
        print(f"{name:20} {max(errors[-1]):11.2%} {np.mean(within[-1]):12.0%} {count:12,.0f}")
    print(
        f"Over {np.size(errors)} runs the worst error is {np.max(errors):.2%}, and "
        f"{np.mean(within):.1%} are within two standard errors.\n"
    )


def modes(problems, options):
    errors, within, times, warned = [], [], [], []
    for number in range(options.margins):
        margin, reference, kinds = several_modes(options.seed, number)
        start = time.process_time()
        found = ws.assess(margin, seed=number, threads=1)
        times.append(time.process_time() - start)
        chance = min(found.failure_probability, found.reliability)
        errors.append(abs(chance / reference - 1))
        within.append(abs(chance - reference) <= 2 * found.mcse)
        warned.append(bool(found.warnings))
        if errors[-1] > TOLERANCE or found.warnings:
            print(
                f"{number:3}: {chance / reference:.3g} of {reference:.1e}, with a standard error "
                f"of {found.mcse / reference:.1%}, in {times[-1]:.1f} s: {kinds}",
                flush=True,
            )
    is_wrong = np.array(errors) > TOLERANCE
    print(
        f"Of {len(errors)} generated margins, {is_wrong.sum()} are wrong, and "
        f"{(is_wrong & ~np.array(warned)).sum()} of those have no warning. {sum(warned)} have a "
        f"warning. The worst error is {max(errors):.2%}, and {np.mean(within):.1%} are within two "
        f"standard errors. The median takes {np.median(times):.2f} s, and the slowest "
        f"{max(times):.1f} s.\n"
    )


def of_samples(kind, count, seed):
    """A margin whose inputs each have 10 to 30 values, their family, and any exact bound."""
    generator, names = np.random.default_rng(seed), [f"x{i}" for i in range(count)]
    scores = [generator.standard_normal(size) for size in generator.integers(10, 31, count)]
    values, half = [10 + each for each in scores], count // 2
    least = 10 * count - 3.3 * count**0.5
    halves = f"{' + '.join(names[:half])}, {' + '.join(names[half:])}"
    text = {
        "sum": f"{' + '.join(names)} - {least}",
        "weibull": f"{' + '.join(names)} - {least}",
        "product": f"{' * '.join(names)} - {math.exp(least / 10)}",
        "min": f"min({halves}) - {10 * half - 3.3 * half**0.5}",
        "chain": f"min({', '.join(names)}) - 5",
    }[kind]
    exact = partial(bound_on_sum, values, least) if kind in ("sum", "product") else lambda: math.nan
    if kind == "product":
        values = [np.exp(each / 10) for each in values]
    family = {"product": "lognormal", "weibull": "weibull"}.get(kind, "normal")
    return ws.Margin(text, dict(zip(names, values, strict=True))), family, exact


def bounded(kind, count, seed):
    margin, family, exact = of_samples(kind, count, seed)
    start, began = time.perf_counter(), time.process_time()
    bound = ws.estimate(margin=margin, family=family, seed=seed).failure_upper_bound
    times = f"{time.perf_counter() - start:8.1f} {time.process_time() - began:10.1f}"
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    line = f"{kind:8} {count:6} {times} {megabytes:5.0f} {bound:9.2e} {bound / exact():11.2f}"
    return line.replace("nan", "  -")


def samples(problems, options):
    print("margin   inputs  seconds  processor    MB     bound  over exact")
    for count in options.inputs:
        for kind in options.kinds:
            # A new process for each, so that its peak memory is its own.
            with ProcessPoolExecutor(1) as pool:
                print(pool.submit(bounded, kind, count, options.seed).result(), flush=True)


def symbolic(node):
    """A margin's syntax tree in the notation of ExprTk, which OpenTURNS compiles."""
    signs = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
    signs |= {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
    match node:
        case (
            ast.BinOp(left=left, op=op, right=right)
            | ast.Compare(left=left, ops=[op], comparators=[right])
        ):
            # ExprTk limits the depth of brackets, which a long sum would pass.
            is_sum = all(isinstance(getattr(n, "op", 0), ast.Add | ast.Sub) for n in (node, left))
            first = symbolic(left)[1:-1] if is_sum else symbolic(left)
            return f"({first}{signs[type(op)]}{symbolic(right)})"
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return f"(-{symbolic(operand)})"
        case ast.Call(func=ast.Name(id=name), args=given):
            return f"{'if' if name == 'where' else name}({','.join(map(symbolic, given))})"
        case ast.Name(id=name):
            return "pi_" if name == "pi" else name
    return repr(node.value)


def event_of(ot, margin):
    def marginal(law):
        match law:
            case ws.Normal():
                return ot.Normal(law.mu, law.sigma)
            case ws.Lognormal():
                return ot.LogNormal(law.mu, law.sigma)
            case ws.Uniform():
                return ot.Uniform(law.low, law.high)
            case ws.Exponential():
                return ot.Exponential(1 / law.mean())
            case ws.Gumbel():
                return ot.GumbelMuSigma(law.mean(), law.std()).getDistribution()

    laws = [marginal(law) for law in margin.inputs.values()]
    # One multivariate normal has a linear transform, which is far quicker than a general one.
    if all(isinstance(law, ws.Normal) for law in margin.inputs.values()):
        means, spreads = zip(*((law.mu, law.sigma) for law in margin.inputs.values()), strict=True)
        inputs = ot.Normal(means, spreads)
    else:
        inputs = ot.JointDistribution(laws)
    text = symbolic(ast.parse(margin.formula, mode="eval").body)
    function = ot.SymbolicFunction([*margin.inputs], [text])
    output = ot.CompositeRandomVector(function, ot.RandomVector(inputs))
    return ot.ThresholdEvent(output, ot.Less(), 0.0), inputs


def sampled(algorithm, block, cap):
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(10**9 // block)
    algorithm.setMaximumCoefficientOfVariation(PRECISION)
    algorithm.setMaximumTimeDuration(cap)
    algorithm.run()
    return algorithm.getResult()


def with_form(ot, event, inputs, cap, solver, block):
    search = getattr(ot, solver)()
    # Just off the mean, where several of these margins have no slope.
    search.setStartingPoint(inputs.getMean() + inputs.getStandardDeviation() * 0.01)
    search.setMaximumCallsNumber(20_000)
    search.setMaximumTimeDuration(cap)
    search.setCheckStatus(False)
    form = ot.FORM(search, event)
    form.run()
    centre = form.getResult().getStandardSpaceDesignPoint()
    experiment = ot.ImportanceSamplingExperiment(ot.Normal(centre, [1.0] * len(centre)))
    return sampled(
        ot.ProbabilitySimulationAlgorithm(ot.StandardEvent(event), experiment), block, cap
    )


def by_subsets(ot, event, inputs, cap, size):
    algorithm = ot.SubsetSampling(event, 2.0, 0.1)
    algorithm.setBlockSize(min(size, 1000))
    algorithm.setMaximumOuterSampling(math.ceil(size / 1000))
    algorithm.setMaximumTimeDuration(cap)
    algorithm.run()
    return algorithm.getResult()


def timed(ot, method, reference, seed):
    """Its time, and whether it is right, and whether it reached the precision."""
    ot.RandomGenerator.SetSeed(seed)
    start = time.process_time()
    try:
        result = method()
    except (RuntimeError, TypeError, ValueError):
        # OpenTURNS raises these where a search finds no design point, or runs out of time.
        return time.process_time() - start, False, False
    took, chance = time.process_time() - start, result.getProbabilityEstimate()
    is_precise = 0 < result.getCoefficientOfVariation() <= 1.1 * PRECISION
    return took, abs(chance / reference - 1) <= TOLERANCE, is_precise


def tuned(ot, margin, reference, cap):
    """Its quickest method that is right, with its name. The search for it is not timed.

    If subset sampling was too slow for the cap, it also gives the time that it would need.
    """
    given, best, needed = (ot, *event_of(ot, margin)), (cap, "none", None), math.nan

    def attempt(name, method, *settings):
        nonlocal best
        took, is_right, is_precise = timed(
            ot, partial(method, *given, best[0], *settings), reference, 0
        )
        if is_right and is_precise and took < best[0]:
            best = took, name, partial(method, *given, cap, *settings)
        return is_right and is_precise

    # A solver that ends at the same design point would only spend the cap again.
    for solver in ("AbdoRackwitz", "Cobyla"):
        short = partial(with_form, *given, cap / 20, solver, 4000)
        if cap_allows(ot, short, cap):
            for block in (1000, 250, 4000, 16_000):
                if not attempt(f"FORM ({solver}), blocks of {block}", with_form, solver, block):
                    break
    ot.RandomGenerator.SetSeed(0)
    start = time.process_time()
    try:
        scale = (by_subsets(*given, cap, PILOT).getCoefficientOfVariation() / PRECISION) ** 2
    except (RuntimeError, TypeError, ValueError):
        return *best[1:], needed
    needed = (time.process_time() - start) * scale
    if 0 < needed < 1.5 * best[0]:
        size = 1000 * math.ceil(PILOT * scale / 1000)
        attempt(f"subsets of {size}", by_subsets, size)
    return *best[1:], needed


def cap_allows(ot, short, cap):
    """Whether a short run's error falls fast enough to reach the precision in time."""
    ot.RandomGenerator.SetSeed(0)
    start = time.process_time()
    try:
        error = short().getCoefficientOfVariation()
    except (RuntimeError, TypeError, ValueError):
        return False
    return error > 0 and (time.process_time() - start) * (error / PRECISION) ** 2 < 2 * cap


def openturns(problems, options):
    import openturns as ot

    ot.TBB.SetThreadsNumber(1)
    ot.Log.Show(ot.Log.NONE)
    print(f"OpenTURNS {ot.__version__}, one thread, at most {options.cap:g} s a run")
    print(f"{'problem':20} {'ours, ms':>9} {'theirs, ms':>11} {'ratio':>7}  their method")
    ratios, right, began = {}, [0, 0], time.process_time()
    for name, (margin, reference) in problems.items():
        label, method, needed = tuned(ot, margin, reference, options.cap)
        ws.assess(margin, seed=0, threads=1)
        ours, theirs = [], []
        for seed in range(1, options.rounds + 1):
            start = time.process_time()
            found = ws.assess(margin, precision=PRECISION, seed=seed, threads=1)
            took, chance = time.process_time() - start, found.failure_probability
            is_right = abs(chance / reference - 1) <= TOLERANCE
            ours.append((took, is_right, found.mcse <= PRECISION * chance))
            theirs += [timed(ot, method, reference, seed)] if method else []
        # We must be right in every round, and they in most.
        we_are = all(all(each[1:]) for each in ours)
        they_are = sum(all(each[1:]) for each in theirs) > options.rounds / 2
        right = [right[0] + we_are, right[1] + they_are]
        our_time = np.median([each[0] for each in ours])
        their_time = np.median([each[0] for each in theirs]) if they_are else math.nan
        if we_are and they_are:
            ratios[name] = their_time / our_time
        if not they_are:
            label = f"none is right in time; subsets would need about {needed:.2g} s"
        ratio = ratios.get(name, math.nan)
        line = f"{name:20} {1e3 * our_time:9.1f} {1e3 * their_time:11.1f} {ratio:7.1f}  {label}"
        print(line.replace(" nan ", "   - "), flush=True)
    print(f"Right: withstand {right[0]} and OpenTURNS {right[1]}, of {len(problems)}.")
    if ratios:
        worst = min(ratios, key=ratios.get)
        print(
            f"Where both are right, the median ratio is {np.median([*ratios.values()]):.1f}, and "
            f"the worst {ratios[worst]:.1f} ({worst})."
        )
    print(f"This took {time.process_time() - began:.0f} s.\n")


def threads(problems, options):
    for name in [each for each in ("RP8", "RP38", "four-branch") if each in problems]:
        times, chances = {1: [], 2: []}, set()
        for count in (1, 2) * options.rounds:
            start = time.perf_counter()
            found = ws.assess(problems[name][0], precision=1.5e-4, seed=1, threads=count)
            times[count].append(time.perf_counter() - start)
            chances.add(found.failure_probability)
        one, two = map(np.median, times.values())
        print(
            f"{name}: {found.evaluations:,} evaluations take {one:.2f} s on one thread and "
            f"{two:.2f} s on two, {one / two:.2f} times as fast, with "
            f"{'the same' if len(chances) == 1 else 'DIFFERENT'} bits."
        )


if __name__ == "__main__":
    parts = {each.__name__: each for each in (accuracy, openturns, threads, modes, samples)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)} (default: all)")
    parser.add_argument("--only", nargs="+", choices=PUBLIC, default=[*PUBLIC], metavar="PROBLEM")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--margins", type=int, default=200, help="how many to generate")
    parser.add_argument("--seed", type=int, default=1, help="of the generated margins")
    parser.add_argument("--inputs", type=int, nargs="+", default=[10, 30], help="that are samples")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS, help="of their margins")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--cap", type=float, default=10.0, help="seconds for a run of OpenTURNS")
    options = parser.parse_args()
    if unknown := {*options.parts} - {*parts}:
        parser.error(f"unknown part {unknown.pop()}")
    for part in options.parts or parts:
        parts[part]({name: PUBLIC[name] for name in options.only}, options)
