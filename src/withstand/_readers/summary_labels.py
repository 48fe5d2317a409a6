"""The labels that programs and people give to rows of statistics."""

import re
from collections.abc import Callable, Collection
from functools import lru_cache

import numpy as np

from .._arrays import Array
from .names import plain, vocabulary, words
from .units import without_unit

_MEANS = vocabulary(
    "mean, means, average, averages, avg, ave, xbar, mittelwert, mittel, durchschnitt, moyenne,"
    "moy, media, média, médio, promedio, gemiddelde, medelvärde, medel, gennemsnit, gjennomsnitt,"
    "keskiarvo, średnia, průměr, átlag, ortalama, среднее, 平均,"
    "平均值, 平均値, 平均数, 평균, المتوسط"
)
_OTHERS = vocabulary(
    "total, totals, subtotal, sum, count, median, sd, std, stdev, stddev, stdevp, stdv, dev,"
    "deviation, deviations, variance, var, variation, cv, cov, rsd, sem, sigma, range, skewness,"
    "kurtosis, quartile, percentile, iqr, cpk, statistics, summary, confidence, minimum, maximum,"
    "summe, gesamt, gesamtergebnis, anzahl, standardabweichung, stabw, stdabw, abweichung, abw,"
    "varianz, variationskoeffizient, spannweite, statistik, somme, écart, ecart, médiane, étendue,"
    "suma, soma, somma, totale, totaal, mediana, mediaan, desviación, desviacion, desv, desvio,"
    "deviazione, varianza, variación, variação, variazione, mínimo, máximo, minimo,"
    "maximo, massimo,"
    "standaardafwijking, standaarddeviatie, standardavvikelse, summa, odchylenie, odchylka, toplam,"
    "sapma, итого, всего, сумма, медиана, отклонение, ско, минимум, максимум, 合计, 合計, 总计,"
    "标准差, 标准偏差, 標準偏差, 变异系数, 変動係数, 最大值, 最小值, 最大値, 最小値,"
    "中位数, 中央値, 합계, 표준편차, 최대값, 최소값, المجموع"
)
_FILLERS = vocabulary(
    "of, the, all, value, values, standard, st, grand, overall, sample, samples, series, batch,"
    "lot, arithmetic, geometric, coefficient, coeff, coef, relative, rel, lower, upper,"
    "plus, minus, limit, interval, level, error, err, specimens, type,"
    "de, di, du, estándar, estandar, típica,"
    "padrão, coeficiente, coefficiente, valor, valeur, wert, standardowe, standart, směrodatná,"
    "стандартное, значение, s, x, n, p, q, se, min, max"
)
# These are also the names of people, specimens and outcomes, so the number must bear them out.
_SHORT: dict[str, Callable[[Array], float] | None] = {
    **dict.fromkeys(("x", "x̄", "x̅", "xq", "m", "mw", "μ", "ø", "⌀"), np.mean),
    **dict.fromkeys(("s", "σ"), lambda values: float(np.std(values, ddof=1))),
    **dict.fromkeys(("min", "lowest", "smallest", "мин", "最小"), np.min),
    **dict.fromkeys(("max", "highest", "largest", "макс", "最大"), np.max),
    "n": len,
    **dict.fromkeys(("v", "ν", "r", "se", "mode", "cp", "q1", "q3", "vk", "lcl", "ucl"), None),
}
# A row with one of these is never taken as a measurement unasked.
CLEAR_LABELS = ("mean", "other", "min", "max")
# A longer text is a remark.
_LONGEST_LABEL = 60
_PHRASES = vocabulary(
    "s d, c v, c o v, x bar, standard error, st err, valid n, valid n listwise, sample size,"
    "number of specimens, number of samples, number of values, no of specimens, 1st qu, 3rd qu"
)


@lru_cache(maxsize=4096)
def statistic_label(text: str, names: Collection[str] = ()) -> str | None:
    """`mean`, `other`, or a short label as itself. The words in `names` may be part of it."""
    if len(text) > _LONGEST_LABEL:
        return None
    short = re.sub(r"[\s.:%\[\]()]|=.*", "", plain(without_unit(text)))
    if short in _SHORT:
        return short
    if words(text) in _PHRASES:
        return "other"
    parts = words(without_unit(text)).split()
    # `SD 1` and `SD-12` are specimens; `Mean - 3 SD` is not.
    if len(parts) == 2 and parts[1].isdigit() and parts[0] not in _MEANS:
        return None
    own = {re.sub(r"^\d+", "", part) for part in parts} - {""}
    if own - _MEANS - _OTHERS - _FILLERS - set(names):
        return None
    if own & _OTHERS or (own & _MEANS and re.search(r"[-+±]\s*\d|geometric", text.lower())):
        return "other"
    return "mean" if own & _MEANS else next(iter(own & {"min", "max"}), None)


def is_short(label: str) -> bool:
    return label in _SHORT


def bears_out(label: str, value: float, above: Array) -> bool:
    """Whether the value is, to the digits that it has, that statistic of the values above it."""
    statistic = _SHORT.get("x" if label == "mean" else label)
    if statistic is None or len(above) < 2 or not np.isfinite(value):
        return False
    return bool(abs(statistic(above) - value) <= rounding(value))


def rounding(value: float) -> float:
    """Half its last digit, and a little for the error of doubles."""
    return 0.51 * last_digit(value)


def last_digit(value: float) -> float:
    decimals = np.format_float_positional(value, precision=9, fractional=False).partition(".")[2]
    return float(10.0 ** -len(decimals.rstrip("0")))
