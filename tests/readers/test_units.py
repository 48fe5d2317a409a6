"""One unit in its many Unicode forms, and units that only look alike."""

import pytest
from data_files import Reader

import withstand as ws

MICRO, MU, OHM, OMEGA, ANGSTROM = "\u00b5", "\u03bc", "\u2126", "\u03a9", "\u212b"
PLACES = [
    "a ({}),b ({})\n1,2\n",
    "a（{}）,b［{}］\n1,2\n",
    "a_{},b，{}\n1,2\n",
    "a,b\n{},{}\n1,2\n",
    "a,b\n（{}）,【{}】\n1,2\n",
    "g,value,unit\na,1,{}\nb,2,{}\n",
]
IN_BRACKETS = "a [{}],b [{}]\n1,2\n"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    "units",
    [
        (f"{MICRO}m", f"{MU}m"),
        ("㎛", "um"),
        (f"{MICRO}m/m", "um/m"),
        ("ｋＮ", "kN\u200b"),
        ("N／mm²", "㎫"),
        ("N∕㎟", "MN/m^2"),
        ("ºC", "℃"),
        ("N∙m", "N‑m"),
    ],
)
def test_forms_of_a_known_unit_agree_wherever_they_stand(read, place, units):
    assert read(place.format(*units)) == [[1], [2]]
    assert not any("assumed" in note or "not used" in note for note in read.notes)
    for unit in units:
        with pytest.raises(ws.InputError, match="units differ"):
            read(place.format(unit, "psi"))


@pytest.mark.parametrize(
    "units",
    [
        (OHM, OMEGA),
        (f"M{OHM}", f"M{OMEGA}"),
        (ANGSTROM, "\u00c5"),
        (ANGSTROM, "A\u030a"),
        ("s⁻¹", "s^-1"),
        ("10−3 m", "10⁻³ m"),
        ("MN·m", "MNm"),
    ],
)
def test_forms_of_any_unit_agree(read, units):
    assert read(IN_BRACKETS.format(*units)) == [[1], [2]]


@pytest.mark.parametrize(
    "units",
    [
        (f"{MICRO}m", "mm"),
        (f"m{OHM}", f"M{OMEGA}"),
        (ANGSTROM, "A"),
        ("10^-3 m", "10^3 m"),
        ("10⁻³ m", "10³ m"),
        ("mm²", "mm³"),
        ("mN/m", "MN/m"),
        ("mN·m", "MN·m"),
        ("㎽", "㎿"),
    ],
)
def test_different_units_stay_different(read, units):
    with pytest.raises(ws.InputError, match="units differ"):
        read(IN_BRACKETS.format(*units))
