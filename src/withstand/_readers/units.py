"""Units of measure, as headers and cells write them. They are compared, never converted."""

import re
from functools import lru_cache

from .names import as_seen, vocabulary

UNIT_HEADERS = vocabulary("unit, units, uom, einheit, unité, unités, unidad, unità, eenheid, enhet")
# Each group spells one unit.
_SPELLINGS = """
    n newton newtons н; kn kilonewton kilonewtons кн; mn; cn; dan; kgf kp kilopond кгс; gf; tf; ozf;
    lbf lb lbs pound pounds; kip kips klbf; kg кг; g; mg; t tonne tonnes; ton tons;
    pa n/m2 па; kpa kn/m2 кпа; mpa n/mm2 mn/m2 megan/m2 megapascal megapascals мпа; gpa kn/mm2 гпа;
    hpa mbar; bar; atm; psi lbf/in2 lb/in2; ksi kpsi; msi; psf; mmhg; nm; knm; nmm; ncm;
    ftlb ftlbf lbft lbfft; inlb inlbf lbin lbfin; j; kj; mj; w; kw; mw; v volt volts; kv; mv;
    a; ma; ka; hz; khz; rpm; m; cm; mm мм; μm um micron microns; km; in inch inches; ft; mil mils;
    mi mile miles; mm2; cm2; m2; in2; s sec secs second seconds; ms; μs; min mins minute minutes;
    h hr hrs hour hours stunden heures horas; d day days; week weeks; month months;
    yr yrs year years; cycle cycles zyklen; kcycles kilocycles; mcycles megacycles;
    °c degc; °f degf; k; % percent; hv; hb; hrc; mpa√m; ksi√in
"""
_UNITS = {each: group.split()[0] for group in _SPELLINGS.split(";") for each in group.split()}
# Longer texts are prose, on which these patterns would be slow.
_LONGEST_UNIT, _LONGEST_BRACKET, _LONGEST_HEADER = 24, 80, 200
_BRACKETED = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])", re.DOTALL)
_SUFFIXED = re.compile(r"(.*?\w)(?:\s+in\s+|\s*[,/]\s*|[\s_.]+)([^\s_.,]+)\.?", re.DOTALL)
_SCALE = re.compile(r"[x×] ?10|\b1,?000 ?(?![°mhc\d ])|\b10 ?[\^³⁶⁻]|\b1e\d|thousand|million", re.I)
# At the end of a header these are more often something else: `part A`, `load min`.
_ALSO_WORDS = {"min", "in", "mi", "ma", "second"}
# Normalising leaves these apart from their doubles, or makes a letter of a degree sign.
_LOOK_ALIKES = str.maketrans("º˚⁻−–‐‑∕⁄∙•・･", "°°-----//····")
_FULL_WIDTH_MARKS = str.maketrans("（）［］【】，／＿", "()[][],/_")
# What only joins factors. A hyphen before a digit is the sign of a power.
_JOINS = re.compile(r"[\s()\[\]^*·⋅.]|-(?!\d)")
# In lower case these would be milli.
_MEGA = re.compile(r"(?<![^/])M(?=[NJWVΩ])")


def unit_key(text: str) -> str:
    """The same for all spellings of a unit."""
    tidied = _MEGA.sub("mega", _JOINS.sub("", _usual_form(text))).casefold()
    return _UNITS.get(tidied) or "/".join(_UNITS.get(part, part) for part in tidied.split("/"))


def _usual_form(text: str) -> str:
    return as_seen(text.translate(_FULL_WIDTH_MARKS).translate(_LOOK_ALIKES))


def is_unit(text: str) -> bool:
    """A known unit, or a quotient of such."""
    if len(text) > _LONGEST_UNIT or (usual := _usual_form(text).strip().lower()) == "n/a":
        return False
    return all(unit_key(part) in _UNITS for part in usual.split("/"))


def may_be_a_unit(text: str) -> bool:
    """Also anything in brackets but a number: accountants write -5 as (5)."""
    found = _BRACKETED.fullmatch(text.strip()[:_LONGEST_BRACKET].translate(_FULL_WIDTH_MARKS))
    is_bracketed = found and not found[1] and not re.fullmatch(r"[\d.,\s]+", found[2] or "")
    return bool(is_bracketed) or is_unit(text)


def split_unit(header: str) -> tuple[str, str | None]:
    """`Break (N)`, `Load [kN]`, `Load, kN` or `load_kN` as the name and the unit."""
    header = header.strip().translate(_FULL_WIDTH_MARKS)
    if len(header) > _LONGEST_HEADER:
        return header, None
    if (found := _BRACKETED.fullmatch(header)) and found[1]:
        if found[3] and not found[3].isdigit():
            return found[1], found[3]
        if _SCALE.search(found[2] or ""):
            return found[1], found[2]
        # Such as `Load (peak, kN)`.
        for unit in (found[2] or "", re.split(r"[\s,;]", found[2] or "")[-1]):
            if is_unit(unit):
                return found[1], unit
        return header, split_unit(found[1])[1]
    if (found := _SUFFIXED.fullmatch(header)) and is_unit(unit := found[2]):
        is_marked = header.removesuffix(unit).rstrip().endswith((",", "/", " in"))
        form = _usual_form(unit)
        if is_marked or form in ("N", "h") or (len(form) > 1 and form.lower() not in _ALSO_WORDS):
            return found[1], unit
    # Such as `Force (N) at break`.
    inner = re.findall(r"[(\[]([^()\[\]]+)[)\]]", header)
    return header, next(filter(is_unit, inner), None)


@lru_cache(maxsize=4096)
def without_unit(header: str) -> str:
    return split_unit(header)[0]
