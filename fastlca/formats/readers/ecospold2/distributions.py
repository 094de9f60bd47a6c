"""EcoSpold 2's <uncertainty>."""

import math

from fastlca.formats.records import Uncertainty
from fastlca.formats.safe_xml import Element, XmlError, local, parameter
from fastlca.model.variables import Distribution

# The one remark that is worth a warning, since the file contradicts itself.
RECENTRED = "The meanValue of its distribution is not the amount; the amount is used."


def uncertainty_of(element: Element, amount: float) -> tuple[Uncertainty | None, str]:
    """The distribution, and what a note has to say about it."""
    for item in element:
        kind = local(item.tag)
        if kind == "lognormal":
            # Its mu is rounded to two decimals, and its meanValue has no sign.
            remark = _centre_remark(abs(parameter(item, "meanValue")), abs(amount))
            return Uncertainty.lognormal(amount, _deviation(item)), remark
        if kind not in ("pedigreeMatrix", "comment"):
            return _other(kind, item, amount)
    return None, ""


def _centre_remark(centre: float, amount: float) -> str:
    if abs(abs(centre) - abs(amount)) > 0.01 * abs(amount):
        return RECENTRED
    # A waste that was moved to the inputs may have kept the mean that it had as an output.
    return "The mean had the other sign; the amount is used." if centre * amount < 0 else ""


def _deviation(item: Element) -> float:
    variance = parameter(item, "varianceWithPedigreeUncertainty")
    if math.isnan(variance):
        variance = parameter(item, "variance")
    return math.copysign(math.sqrt(abs(variance)), variance)


def _other(kind: str, item: Element, amount: float) -> tuple[Uncertainty | None, str]:
    if kind == "undefined":
        return None, "Taken as certain: its kind of distribution is undefined."
    if kind == "normal":
        remark = _centre_remark(parameter(item, "meanValue"), amount)
        return Uncertainty.normal(amount, _deviation(item)), remark
    if kind == "binomial":
        trials, chance = parameter(item, "n"), parameter(item, "p")
        if trials == 1:
            return Uncertainty(Distribution.BERNOULLI, chance), ""
        sd = math.sqrt(max(trials * chance * (1 - chance), 0))
        remark = "The binomial is replaced by a normal with its mean and variance."
        return Uncertainty.normal(trials * chance, sd), remark
    low, high = parameter(item, "minValue"), parameter(item, "maxValue")
    if kind == "gamma":
        scale, shape = parameter(item, "scale"), parameter(item, "shape")
        return Uncertainty(Distribution.GAMMA, low, scale, shape), ""
    mode = parameter(item, "mostFrequentValue" if kind == "beta" else "mostLikelyValue")
    remark = ""
    # A waste that was moved to the inputs may have kept the bounds that it had as an output.
    if amount < 0 <= low <= -amount <= high:
        low, mode, high = -high, -mode, -low
        remark = "The bounds had the other sign than the amount, and are mirrored."
    if kind == "uniform":
        return Uncertainty.uniform(low, high), remark
    if kind == "triangular":
        return Uncertainty.triangular(low, mode, high), remark
    if kind == "beta":
        return Uncertainty(Distribution.BETA_PERT, mode, 4, minimum=low, maximum=high), remark
    raise XmlError(item, f"the distribution <{kind}> is unknown")
