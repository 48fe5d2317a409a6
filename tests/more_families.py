"""More families of the kinds that papers print, and any formula's value in mpmath."""

from math import inf

import mpmath as mp

LINE, UNIT = {"support": (-inf, inf)}, {"support": (0, 1)}
G = "(1-exp(-(x/s)**k))"


def case(name, side, formula, strength, stress, **more):
    return {"name": name, side: formula, "strength": strength, "stress": stress, **more}


def of_weibull(name, side, formula, own=None, **more):
    """A generator applied to the Weibull CDF G."""
    members = ((own or {}) | {"k": 1.5, "s": s} for s in (2, 1))
    return case(name, side, formula.replace("G", G), *members, **more)


BY_TAIL = [
    case(
        "exponentiated_lindley",
        "cdf",
        "(1-(1+t+t*x)/(1+t)*exp(-t*x))**a",
        {"a": 0.5, "t": 1},
        {"a": 0.7, "t": 2},
    ),
    case("topp_leone", "cdf", "x**a*(2-x)**a", {"a": 3}, {"a": 0.7}, **UNIT),
    of_weibull("kumaraswamy_g", "cdf", "1-(1-G**a)**b", {"a": 2, "b": 0.7}),
    case(
        "beta_g",
        "cdf",
        "betainc(a, b, 1-exp(-r*x))",
        {"a": 2, "b": 0.6, "r": 1},
        {"a": 0.8, "b": 3, "r": 1},
    ),
    of_weibull("gamma_g", "cdf", "gammainc(a, -log(1-G))", {"a": 2.5}),
    of_weibull("tan_g", "cdf", "tan(pi/4*G)"),
    of_weibull("cos_g", "cdf", "1-cos(pi/2*G)"),
    of_weibull("arcsine_g", "cdf", "2/pi*asin(G)"),
    of_weibull("arccosine_g", "sf", "2/pi*acos(G)"),
    of_weibull("arctan_g", "cdf", "4/pi*atan(G)"),
    of_weibull("secant_g", "cdf", "1/cos(pi/3*G)-1"),
    case(
        "makeham",
        "sf",
        "exp(-l*x-a/b*(exp(b*x)-1))",
        {"l": 0.1, "a": 0.2, "b": 1},
        {"l": 1, "a": 0.3, "b": 2},
    ),
    case("half_logistic", "cdf", "(1-exp(-x/s))/(1+exp(-x/s))", {"s": 2}, {"s": 1}),
    case("half_logistic_by_tanh", "cdf", "tanh(x/(2*s))", {"s": 2}, {"s": 1}),
    case("sech", "sf", "1/cosh(x/s)", {"s": 2}, {"s": 1}),
    case(
        "sinh_normal",
        "cdf",
        "normal_cdf(2/a*sinh((x-m)/2))",
        {"a": 1, "m": 1},
        {"a": 3, "m": 0},
        real=["m"],
        **LINE,
    ),
    case(
        "cauchy",
        "cdf",
        "1/2+atan((x-m)/s)/pi",
        {"m": 3, "s": 1},
        {"m": 0, "s": 2},
        real=["m"],
        **LINE,
    ),
    case("levy", "cdf", "erfc(sqrt(c/(2*x)))", {"c": 3}, {"c": 1}),
    case(
        "generalised_half_normal",
        "cdf",
        "erf((x/s)**a/sqrt(2))",
        {"s": 2, "a": 1.5},
        {"s": 1, "a": 0.7},
    ),
    case(
        "maxwell_by_erf",
        "cdf",
        "erf(x/(sqrt(2)*a))-sqrt(2/pi)*x/a*exp(-x**2/(2*a**2))",
        {"a": 2},
        {"a": 1},
    ),
    case(
        "truncated_normal",
        "sf",
        "normal_cdf((m-x)/s)/normal_cdf(m/s)",
        {"m": 2, "s": 1},
        {"m": -0.5, "s": 2},
        real=["m"],
    ),
    case(
        "gev",
        "cdf",
        "exp(-(1+k*(x-m)/s)**(-1/k))",
        {"k": -0.2, "m": 3, "s": 1},
        {"k": 0.2, "m": 0, "s": 1},
        real=["k", "m"],
        **LINE,
    ),
    case(
        "hosking_pareto",
        "cdf",
        "1-(1-k*x/s)**(1/k)",
        {"k": 0.3, "s": 2},
        {"k": -0.1, "s": 1},
        real=["k"],
    ),
    case(
        "power_function",
        "cdf",
        "(x/b)**a",
        {"a": 3, "b": 2},
        {"a": 1.5, "b": 1.5},
        support=(0, "b"),
    ),
    case("pareto", "cdf", "1-(m/x)**a", {"m": 2, "a": 3}, {"m": 1, "a": 2}),
    case("reflected_power", "sf", "(1-x/b)**a", {"a": 2, "b": 3}, {"a": 3, "b": 2}),
]
IN_CLOSED_FORM = [
    case("aradhana", "pdf", "t**3/(t**2+2*t+2)*(1+x)**2*exp(-t*x)", {"t": 0.5}, {"t": 1.5}),
    case(
        "shifted_gamma",
        "pdf",
        "(x-m)**(a-1)*exp(-(x-m)/s)/(gamma(a)*s**a)",
        {"a": 3, "m": 2, "s": 1},
        {"a": 2, "m": 1, "s": 1},
        support=("m", inf),
    ),
    case("lindley", "pdf", "t**2/(1+t)*(1+x)*exp(-t*x)", {"t": 0.5}, {"t": 1.5}),
    case("akash", "pdf", "t**3/(t**2+2)*(1+x**2)*exp(-t*x)", {"t": 0.5}, {"t": 1.5}),
    case(
        "weighted_lindley",
        "pdf",
        "t**(c+1)/((t+c)*gamma(c))*x**(c-1)*(1+x)*exp(-t*x)",
        {"t": 1, "c": 2.5},
        {"t": 2, "c": 0.7},
    ),
    case(
        "power_lindley",
        "pdf",
        "a*b**2/(b+1)*(1+x**a)*x**(a-1)*exp(-b*x**a)",
        {"a": 2, "b": 1},
        {"a": 1.5, "b": 3},
    ),
    case(
        "stacy",
        "pdf",
        "p/s**d*x**(d-1)*exp(-(x/s)**p)/gamma(d/p)",
        {"p": 2, "s": 2, "d": 3},
        {"p": 1.5, "s": 1, "d": 1},
    ),
    case(
        "inverse_gamma",
        "pdf",
        "b**a/gamma(a)*x**(-a-1)*exp(-b/x)",
        {"a": 3, "b": 4},
        {"a": 2, "b": 1},
    ),
    case(
        "beta",
        "pdf",
        "gamma(a+b)/(gamma(a)*gamma(b))*x**(a-1)*(1-x)**(b-1)",
        {"a": 3, "b": 1.5},
        {"a": 0.6, "b": 2},
        **UNIT,
    ),
    case(
        "beta_prime",
        "pdf",
        "gamma(a+b)/(gamma(a)*gamma(b))*x**(a-1)*(1+x)**(-a-b)",
        {"a": 3, "b": 1.5},
        {"a": 0.6, "b": 2},
    ),
    case(
        "lognormal",
        "pdf",
        "exp(-(log(x)-m)**2/(2*s**2))/(x*s*sqrt(2*pi))",
        {"m": 1, "s": 0.5},
        {"m": 0, "s": 1},
        real=["m"],
    ),
    case("burr", "pdf", "c*k*x**(c-1)/(1+x**c)**(k+1)", {"c": 2, "k": 1}, {"c": 3, "k": 3}),
    case(
        "linear_failure_rate",
        "pdf",
        "(a+b*x)*exp(-a*x-b*x**2/2)",
        {"a": 0.3, "b": 0.5},
        {"a": 1, "b": 1},
    ),
    case(
        "pareto_density",
        "pdf",
        "(1+k*x/s)**(-1/k-1)/s",
        {"k": -0.2, "s": 2},
        {"k": 0.2, "s": 1},
        real=["k"],
    ),
    case(
        "transmuted",
        "pdf",
        "r*exp(-r*x)*(1-q+2*q*exp(-r*x))",
        {"r": 0.5, "q": 0.5},
        {"r": 1.5, "q": -0.3},
        bounds={"q": (-1, 1)},
    ),
]
BY_QUADRATURE = [
    case(
        "wald",
        "pdf",
        "sqrt(l/(2*pi*x**3))*exp(-l*(x-m)**2/(2*m**2*x))",
        {"l": 4, "m": 2},
        {"l": 4, "m": 1},
    ),
    case(
        "skew_normal",
        "pdf",
        "2/s/sqrt(2*pi)*exp(-(x/s)**2/2)*normal_cdf(a*x/s)",
        {"s": 2, "a": 2},
        {"s": 1, "a": -1},
        real=["a"],
        **LINE,
    ),
    case(
        "student",
        "pdf",
        "gamma((n+1)/2)/(sqrt(n*pi)*gamma(n/2))*(1+(x-m)**2/n)**(-(n+1)/2)",
        {"n": 3, "m": 2},
        {"n": 2, "m": 0},
        real=["m"],
        **LINE,
    ),
    case(
        "raised_cosine",
        "pdf",
        "1+a*cos(pi*x)",
        {"a": -0.6},
        {"a": 0.5},
        bounds={"a": (-1, 1)},
        **UNIT,
    ),
]
MORE = BY_TAIL + IN_CLOSED_FORM + BY_QUADRATURE

_LIBRARY = vars(mp) | {
    "normal_cdf": mp.ncdf,
    "gammainc": lambda a, x: mp.gammainc(a, 0, x, regularized=True),
    "betainc": lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
}


def in_mpmath(formula, parameters):
    """The formula as a function of x, read by Python itself."""
    code = compile(formula, "formula", "eval")
    values = {name: mp.mpf(each) for name, each in parameters.items()}
    return lambda x: eval(code, _LIBRARY, values | {"x": mp.mpf(x)})
