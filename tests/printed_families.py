"""Families as papers print them, each with a strength, a stress and R to eight decimals."""

import withstand as ws

PRINTED = [
    {
        "name": "lindley",
        "sf": "(1 + t*x/(t+1))*exp(-t*x)",
        "strength": {"t": 0.5},
        "stress": {"t": 1.5},
        "reliability": 0.825,
    },
    {
        "name": "burr_12",
        "sf": "(1+x**c)**(-k)",
        "strength": {"c": 2, "k": 1},
        "stress": {"c": 2, "k": 3},
        "reliability": 0.75,
    },
    {
        "name": "power_lindley",
        "sf": "(1 + b*x**a/(b+1))*exp(-b*x**a)",
        "strength": {"a": 2, "b": 1},
        "stress": {"a": 2, "b": 3},
        "reliability": 0.80859375,
    },
    {
        "name": "xgamma",
        "sf": "(1+t+t*x+t**2*x**2/2)*exp(-t*x)/(1+t)",
        "strength": {"t": 0.6},
        "stress": {"t": 1.5},
        "reliability": 0.79545725,
    },
    {
        "name": "nadarajah_haghighi",
        "sf": "exp(1-(1+l*x)**a)",
        "strength": {"a": 1.5, "l": 0.5},
        "stress": {"a": 1.5, "l": 1.5},
        "reliability": 0.76806689,
    },
    {
        "name": "exponentiated_weibull",
        "cdf": "(1-exp(-(x/s)**k))**a",
        "strength": {"a": 2, "k": 1.5, "s": 2},
        "stress": {"a": 1.5, "k": 1.5, "s": 1},
        "reliability": 0.85414991,
    },
    {
        "name": "marshall_olkin_weibull",
        "sf": "a*exp(-(l*x)**k)/(1-(1-a)*exp(-(l*x)**k))",
        "strength": {"a": 2, "k": 1.5, "l": 0.5},
        "stress": {"a": 0.5, "k": 1.5, "l": 1},
        "reliability": 0.88242192,
    },
    {
        "name": "alpha_power_exponential",
        "cdf": "(a**(1-exp(-l*x))-1)/(a-1)",
        "strength": {"a": 3, "l": 0.5},
        "stress": {"a": 2, "l": 1.5},
        "reliability": 0.79636017,
    },
    {
        "name": "unit_gompertz",
        "cdf": "exp(-a*(x**(-b)-1))",
        "support": [0, 1],
        "strength": {"a": 2, "b": 1},
        "stress": {"a": 0.5, "b": 1},
        "reliability": 0.8,
    },
    {
        "name": "log_logistic",
        "cdf": "1/(1+(x/s)**(-b))",
        "strength": {"s": 2, "b": 3},
        "stress": {"s": 1, "b": 3},
        "reliability": 0.80335648,
    },
    {
        "name": "inverse_lomax",
        "cdf": "(1+s/x)**(-a)",
        "strength": {"s": 1, "a": 3},
        "stress": {"s": 1, "a": 1},
        "reliability": 0.75,
    },
    {
        "name": "birnbaum_saunders",
        "cdf": "normal_cdf((sqrt(x/b)-sqrt(b/x))/a)",
        "strength": {"a": 0.5, "b": 2},
        "stress": {"a": 0.5, "b": 1},
        "reliability": 0.8412454,
    },
    {
        "name": "inverse_gaussian",
        "cdf": "normal_cdf(sqrt(l/x)*(x/m-1))+exp(2*l/m)*normal_cdf(-sqrt(l/x)*(x/m+1))",
        "strength": {"l": 4, "m": 2},
        "stress": {"l": 4, "m": 1},
        "reliability": 0.77029539,
    },
    {
        "name": "transmuted_exponential",
        "cdf": "(1-exp(-r*x))*(1+l*exp(-r*x))",
        "bounds": {"l": [-1, 1]},
        "strength": {"r": 0.5, "l": 0.5},
        "stress": {"r": 1.5, "l": -0.3},
        "reliability": 0.63642857,
    },
    {
        "name": "generalised_pareto",
        "sf": "(1+k*x/s)**(-1/k)",
        "real": ["k"],
        "strength": {"k": -0.2, "s": 2},
        "stress": {"k": 0.2, "s": 1},
        "reliability": 0.6200085,
    },
    {
        "name": "modified_weibull",
        "sf": "exp(-a*x**b*exp(l*x))",
        "strength": {"a": 0.3, "b": 1.2, "l": 0.3},
        "stress": {"a": 1, "b": 1.2, "l": 0.3},
        "reliability": 0.76923077,
    },
    {
        "name": "linear_failure_rate",
        "sf": "exp(-a*x-b*x**2/2)",
        "strength": {"a": 0.3, "b": 0.5},
        "stress": {"a": 1, "b": 1},
        "reliability": 0.73580717,
    },
    {
        "name": "dagum",
        "cdf": "(1+(x/s)**(-a))**(-p)",
        "strength": {"a": 3, "p": 1.5, "s": 2},
        "stress": {"a": 3, "p": 1, "s": 1},
        "reliability": 0.87695736,
    },
    {
        "name": "half_normal",
        "cdf": "2*normal_cdf(x/a)-1",
        "strength": {"a": 2},
        "stress": {"a": 1},
        "reliability": 0.70483276,
    },
    {
        "name": "maxwell",
        "pdf": "sqrt(2/pi)*x**2*exp(-x**2/(2*a**2))/a**3",
        "strength": {"a": 2},
        "stress": {"a": 1},
        "reliability": 0.85762151,
    },
    {
        "name": "nakagami",
        "cdf": "gammainc(m, m*x**2/w)",
        "strength": {"m": 2, "w": 3},
        "stress": {"m": 1.5, "w": 1},
        "reliability": 0.84189704,
    },
    {
        "name": "beta_pareto",
        "cdf": "betainc(a, 2, 1-(1+x)**(-k))",
        "strength": {"a": 3, "k": 1},
        "stress": {"a": 1.5, "k": 2},
        "reliability": 0.88987468,
    },
    {
        "name": "sine_weibull",
        "cdf": "sin(pi/2*(1-exp(-(x/s)**k)))",
        "strength": {"k": 2, "s": 2},
        "stress": {"k": 2, "s": 1},
        "reliability": 0.8114403,
    },
    {
        "name": "half_cauchy",
        "cdf": "2/pi*atan(x/s)",
        "strength": {"s": 3},
        "stress": {"s": 1},
        "reliability": 0.70885432,
    },
]


def defined(case):
    keys = "cdf", "sf", "pdf", "real", "support", "bounds"
    return ws.define_family(case["name"], **{key: case[key] for key in keys if key in case})


def members(case):
    return defined(case)(**case["strength"]), defined(case)(**case["stress"])
