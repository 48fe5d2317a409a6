"""Coverage-guided fuzzing of the parsers: anything but a value or an InputError is a bug.

    pip install atheris
    python tests/fuzz_parsers.py -max_total_time=300

test_parsers.py keeps what it has found.
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

FORMATS = Path(__file__).parent / "formats"
ROUGHLY = {"precision": 0.5, "seed": 1, "threads": 1}
SEEDS = {
    "data": [
        b"a,b,a_censored\n1.5,2,1\n3,,0\n",
        b'Title\ng;value;status\na;1,5;F\nb;"1.200,5";S\n',
        b"  id    a    b\n-------\n      (N)  (N)\n   1   5    2\n   2   7\nMean   6    2\n",
        b"g\tvalue\tqty\tresult\tunit\na\t5\t2\tF\tkN\na\t6\t1\tC\tkN\nb\t3\t4\tF\tkN\n",
    ],
    "distribution": [b"weibull(shape=3, scale=250)", b"burr_xii(rate=1e3, shape=2)"],
    "system": [
        b"coherent(paths=[[1,2],[1,3]], window=each)",
        b"cascade(2, 1, stress_factor=1.5)",
    ],
    "study": [(FORMATS / f"study-{version}.toml").read_bytes() for version in (1, 2, "3-formulas")],
    "result": [(FORMATS / f"result-{version}.json").read_bytes() for version in (1, 2)],
    "formula": [
        b"(1 + b * x**a / (b + 1)) * exp(-b * x^a)",
        b"1 - normal_cdf(log(x / s) / sqrt(k))",
        b"(1 - k * x / s)^(1 / k)",
        b"cos(pi / 2 * betainc(a, 2, gammainc(m, sinh(x))))",
        b"erfc(x / s) * 2 / pi * acos(tanh(x))",
    ],
    "density": [b"x^(a - 1) * exp(-x / s) / (gamma(a) * s^a)", b"2 * s / (pi * (s^2 + x^2))"],
    "margin": [
        b"a - 4*b / (pi * c**2)",
        b"min(a - abs(b), where(c <= 2, max(a, b, 1e3), sqrt(c)) - b^2)",
    ],
    "part": [(FORMATS / "part-1.toml").read_bytes()],
}


def parse(kind, content, path):
    import withstand as ws
    from withstand._cli.part_file import read_part
    from withstand._families.names import parse_distribution
    from withstand._readers.hints import Hints, SampleLocation
    from withstand._readers.samples import read_samples
    from withstand._studies.description import read_study
    from withstand._studies.grid import cases
    from withstand._systems.names import build_system

    path.write_bytes(content)
    if kind == "data":
        return read_samples([SampleLocation(path, "a"), SampleLocation(path, "b")], Hints())
    if kind in ("formula", "density"):
        text = content.decode(errors="surrogateescape")
        family = ws.define_family("fuzzed", **{"sf" if kind == "formula" else "pdf": text})
        member = family(**dict.fromkeys(family._keywords()[0], 1.5))
        return member.pdf(member.ppf([0.1, 0.9])).tolist()
    if kind == "margin":
        inputs = {"a": ws.Normal(mu=9, sigma=1), "b": ws.Gumbel(mean=2, sd=1), "c": 1.5}
        return ws.assess(ws.Margin(content.decode(errors="surrogateescape"), inputs), **ROUGHLY)
    if kind == "part":
        (path.parent / "part-1.csv").write_bytes((FORMATS / "part-1.csv").read_bytes())
        return read_part(path)
    if kind == "study":
        return list(cases(read_study(path)[0]))
    if kind == "result":
        result = ws.load_result(path)
        return result.to_text(), result.to_latex(), result.to_csv(), result.study
    return (build_system if kind == "system" else parse_distribution)(
        content.decode(errors="surrogateescape")
    )


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["withstand"]):
        import withstand._cli.main
    with tempfile.TemporaryDirectory() as folder:
        corpus = Path(folder, "corpus")
        corpus.mkdir()
        for number, seeds in enumerate(SEEDS.values()):
            for index, seed in enumerate(seeds):
                (corpus / f"{number}-{index}").write_bytes(bytes([number]) + seed)

        def one_input(data):
            with suppress(withstand.InputError):
                parse(
                    list(SEEDS)[data[0] % len(SEEDS)] if data else "data",
                    data[1:],
                    Path(folder, "input"),
                )

        atheris.Setup([*sys.argv, str(corpus)], one_input)
        atheris.Fuzz()
