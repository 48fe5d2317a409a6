"""Files through `withstand estimate`, against an independent solver's Weibull fits."""

import html
import json
import shlex

import pytest
from data_files import Formula, Tab, xlsx

STRENGTHS = [512, 498, 530, 476, 505, 521, 489, 541, 467, 509, 495, 518]
LOADS = [452, 421, 483, 438, 465, 410, 497, 445, 459, 430, 471, 444]
CLIPS = list(zip(range(1, 13), STRENGTHS, LOADS, strict=True))
PINS = [[49.125, 31.218], [52.812, 38.562], [46.375, 29.906], [55.062, 41.719]]
PINS += [[53.344, 35.031], [50.531, 44.156]]
NAMES = ["strength", "load"]
USUAL = "--strength strength --stress load"


def text(*rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows).encode()


def listed(label, *columns):
    return [(*cells, label) for cells in zip(*(each.split() for each in columns), strict=True)]


CENSOR = text(
    ["Load_N", "Censor", "Part"],
    *listed("bracket", "431 458 472 486 493 507 515 528 536 549 462 501 520", "1 " * 11 + "0 0"),
    *listed(
        "fuse_pin", "395 412 428 441 450 463 477 489 405 420 436 455", "1 0 1 0 1 0 1 1 0 0 0 0"
    ),
)
COUNTS = text(
    ["Newtons", "Event", "Count", "Series"],
    *listed("strength", "420 450 480 510 540 560", "Failed " * 5 + "Censored", "9 7 5 2 1 1"),
    *listed("load", "330 360 390 420 450 480", "Failed " * 6, "2 3 6 14 25 11"),
    delimiter="\t",
)
QUANTITIES = text(
    ["time", "quantity", "category", "set"],
    *listed("strength", "14 22 31 38 47 20 35 50", "1 1 2 1 1 40 65 30", "F F F F F C C C"),
    *listed("load", "12 17 21 26 33", "3 5 6 4 2", "F F F F F"),
)
SPACES = "Pull tests\n\n  strength    load\n--------------------\n"
SPACES += "".join(f"{strength:9}{load:9}\n" for _, strength, load in CLIPS)
SUMMARIES = text(
    *(["Clip pull test"], ["Sample", "Break (N)", "Service (N)"], *CLIPS),
    *(["Mean", 505.083, 451.25], ["SD", 21.534, 25.363], ["Min", 467, 410], ["Max", 541, 497]),
)
UNITS = [["", "Fmax", "Fbetrieb"], ["", "N", "N"], *([f"Probe {n}", *own] for n, *own in CLIPS)]
OLD = Tab([NAMES, *([2 * strength, load] for strength, load in PINS)], "old", hidden=True)
MERGED = [["strength", "strength censored", "load"]]
MERGED += [[x, "", load] for x, (_, load) in zip([49.1, 52.8, 46.3, 55, 55, 55], PINS, strict=True)]
MERGED[4][1] = "yes"
BELOW = [[Formula("AVERAGE(A2:A7)", 51.208)], [Formula("STDEV(A2:A7)", 3.1)]]
FORCES = [text(["force"], *zip(values)) for values in (STRENGTHS, LOADS)]

CASES = {
    "censor": ([CENSOR], "--strength bracket --stress fuse_pin --failed Censor", 0.808319482),
    "counts": ([COUNTS], f"{USUAL} --value Newtons", 0.647968176),
    "quantities": ([QUANTITIES], f"{USUAL} --value time", 0.989221773),
    "spaces": ([SPACES.encode()], USUAL, 0.938285396),
    "units": ([xlsx(Tab(UNITS))], "--strength Fmax --stress Fbetrieb", 0.938285396),
    "summaries": ([SUMMARIES], "--strength 'Break (N)' --stress 'Service (N)'", 0.938285396),
    "two files": (FORCES, "--strength force --stress force", 0.938285396),
    "text cell": ([xlsx(Tab([NAMES, *PINS, ["51,5"]]))], USUAL, 0.994733069),
    "hidden": ([xlsx(Tab([["Strength (MPa)", "Load (MPa)"], *PINS]), OLD)], USUAL, 0.993529103),
    "merged": ([xlsx(Tab(MERGED, merges=[(4, 1, 6, 1)]))], USUAL, 0.981290007),
    "formulas": ([xlsx(Tab([NAMES, *PINS, *BELOW]))], USUAL, 0.993529103),
}


@pytest.fixture
def command(tmp_path):
    def arguments(contents, options):
        paths = [tmp_path / f"file{index}" for index in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        model = "--family", "weibull", "--interval", "likelihood"
        return "estimate", *paths, *shlex.split(options), *model

    return arguments


@pytest.mark.parametrize("case", CASES)
def test_files_give_the_right_reliability(cli, command, case):
    *given, expected = CASES[case]
    assert cli.json(*command(*given))["reliability"] == pytest.approx(expected, abs=1e-7)


def test_the_reference_files(cli, shared):
    folder = shared / "cases/files"
    for case in json.loads((folder / "expected.json").read_text(encoding="utf-8")):
        files = [folder / name for name in case["files"]]
        options = [*shlex.split(case["options"]), "--interval", "likelihood", "--format", "json"]
        if cli("estimate", *files, *options) == 2:
            assert case["or_refused_naming"] in cli.err
        else:
            assert json.loads(cli.out)["reliability"] == pytest.approx(
                case["reliability"], abs=1e-7
            )
            assert case.get("note_naming", "") in cli.err


def test_the_output_says_what_was_taken(cli, command):
    assert "--failed Censor" in cli.refusal(
        *command([CENSOR], "--strength bracket --stress fuse_pin")
    )
    arguments = command(*CASES["quantities"][:2])
    said = cli.json(*arguments)["reading"]
    assert "column 'category' of file0: 'C' means censored, 'F' means failed" in said[0]
    assert "column 'quantity' of file0: 8 rows stand for 141 values" in said[2]


def test_rows_that_are_passed_over_are_noted(cli, command):
    note = "file0, rows 15-18: passed over as statistics."
    assert note in cli.json(*command(*CASES["summaries"][:2]))["reading"]
    assert f"note: {note}" in cli.err


def test_a_group_that_is_not_used_is_noted_as_its_label_may_be_a_slip(cli, save):
    path = save({"sample": ["pin"] * (len(STRENGTHS) - 1) + ["<b>pin</b>"], "value": STRENGTHS})
    assert cli("fit", path, "--sample", "pin", "--family", "normal") == 0
    assert "note: x.csv: groups not used: '<b>pin</b>'" in cli.err


def test_a_role_says_which_file_a_flag_is_for(cli, command):
    flagged = text(["force", "d"], *((value, int(value < 520)) for value in STRENGTHS))
    options = "--strength force --stress force"
    assert "file1, row 2" in cli.refusal(*command([flagged] * 2, f"{options} --failed strength=d"))
    said = cli.json(*command([flagged] * 2, f"{options} --failed strength=d --ignore stress=d"))
    assert "No column was taken as censoring of 'force' in file1." in said["reading"]


def test_a_sheet_for_each_sample(cli, command):
    book = xlsx(Tab([["F"], *zip(STRENGTHS)], "one"), Tab([["F"], *zip(LOADS)], "two"))
    options = "--strength F --stress F --sheet strength=one --sheet stress=two"
    assert cli.json(*command([book], options))["reliability"] == pytest.approx(0.938285396)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ([b"force (N)\n5\n6\n", b"force\nkN\n1\n2\n"], "units differ: 'N' in file0"),
        ([*FORCES, FORCES[0]], "3 files for 2"),
        (FORCES[:1], "named twice"),
    ],
)
def test_files_that_do_not_go_together(cli, command, contents, message):
    assert message in cli.refusal(*command(contents, "--strength force --stress force"))


@pytest.mark.parametrize("name", ["fit", "compare"])
def test_routine_notes_are_only_in_the_json_and_the_report(cli, save, name):
    path = save({"x": STRENGTHS, "remark": ["fine"] * len(STRENGTHS)})
    arguments = name, path, "--sample", "x", "--family", "normal"
    routine = ["x.csv: columns not used: 'remark'.", "No column was taken as counts."]
    assert set(routine) <= set(cli.json(*arguments)["reading"])
    assert cli(*arguments) == 0
    assert cli.err == ""
    assert "column" not in cli.out
    if name == "fit":
        assert cli(*arguments, "--report", path.with_suffix(".html")) == 0
        page = html.unescape(path.with_suffix(".html").read_text(encoding="utf-8"))
        assert all(each in page for each in routine)


@pytest.mark.parametrize("is_a_terminal", [True, False])
def test_a_doubt_stays_with_the_text_and_a_terminal_shows_it_once(
    cli, save, monkeypatch, is_a_terminal
):
    monkeypatch.setattr("sys.stdout.isatty", lambda: is_a_terminal)
    assert cli("fit", save({"x": [*STRENGTHS, 50000]}), "--family", "normal") == 0
    assert cli.out.count("Warning: An outlier") == 1
    assert ("warning: An outlier" in cli.err) != is_a_terminal
