"""Compute the reliability of known distributions."""

from argparse import ArgumentParser, Namespace

from .._probability.exact import both_probabilities
from .._report.estimate_text import probability_text
from .._systems.layout import arrange
from .._systems.names import parse_copula
from .arguments import add_families, add_roles, read_known_roles
from .output import as_json, as_lines


def add_arguments(parser: ArgumentParser) -> None:
    add_roles(parser, "DISTRIBUTION", 'a number, or such as "weibull(shape=3, scale=250)"')
    parser.add_argument(
        "--dependence",
        metavar="COPULA",
        help='of one strength on its stress, such as "gaussian(theta=-0.6)"',
    )
    add_families(parser)


def execute(options: Namespace) -> str:
    roles = read_known_roles(options)
    layout, laws = arrange(roles["strength"], roles["stress"], roles.get("upper"), roles["system"])
    copula = None if options.dependence is None else parse_copula(options.dependence)
    works, fails = both_probabilities(layout.joined_by(copula), laws)
    if options.format == "json":
        return as_json({"reliability": works, "failure_probability": fails})
    return as_lines(
        {
            "reliability": probability_text(works, fails, 9),
            "failure_probability": probability_text(fails, works, 9),
        }
    )
