"""Compute the reliability of known distributions."""

from argparse import ArgumentParser, Namespace

from .._distributions.names import parse_distribution
from .._probability.exact import failure_probability, reliability
from .._report.estimate_text import probability_text
from .arguments import add_roles, read_roles
from .output import as_json, as_lines


def add_arguments(parser: ArgumentParser) -> None:
    add_roles(parser, "DISTRIBUTION", 'such as "weibull(shape=3, scale=250)"')


def execute(options: Namespace) -> str:
    roles = read_roles(options, parse_distribution)
    answer = {
        "reliability": reliability(**roles),
        "failure_probability": failure_probability(**roles),
    }
    if options.format == "json":
        return as_json(answer)
    return as_lines({name: probability_text(value, 9) for name, value in answer.items()})
