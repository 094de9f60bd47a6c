"""Stop drawing once the means are precise enough.

Draws that have not yet met a rare event look precise. So a stop is checked against Taylor's
variance, which knows every input's whole distribution.
"""

import numbers
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from fastlca.analysis.taylor.expansion import Expansion, terms_as_drawn
from fastlca.core.outputs import Outputs
from fastlca.core.system import System
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.model.arrays import Floats
from fastlca.model.demand import Demand
from fastlca.model.statistics import column_blocks
from fastlca.sampling.design import Design
from fastlca.sampling.options import SamplingOptions

# The precision is first judged on this many draws, and then after each further quarter.
_FIRST_LOOK = 512
# Taylor's sd replaces that of the draws where it is so many times larger. A smaller gap may be
# Taylor's own error or chance, and understates the standard error by no more than that.
_SHORTFALL = 1.25
# The precision that is recorded for a mean of zero, or where it cannot be judged.
_WORST = 1e8


def check_precision(precision: float | None, design: Design) -> None:
    if precision is not None and not (isinstance(precision, numbers.Real) and precision > 0):
        raise FastLCAError(f"precision must be a number above zero, not {precision!r}.")
    if precision and design.strata:
        raise FastLCAError(
            "A Latin hypercube needs all its draws, so it cannot stop at a precision."
        )


def until_precise(
    samples_up_to: Callable[[int], Floats],
    limit: int,
    precision: float,
    foretold_sd: Callable[[], Floats],
) -> tuple[int, dict[str, float]]:
    """The number of draws to keep, and the precision requested and reached.

    `foretold_sd` gives demands x outputs. It is called once, when the draws first look precise.
    """
    draws, reached, foretold, cause = 0, _WORST, None, ""
    while reached > precision and draws < limit:
        draws = min(draws + max(_FIRST_LOOK, draws // 4), limit)
        samples = samples_up_to(draws).reshape(draws, -1)
        if draws == 1:
            continue
        means = samples.mean(axis=0)
        sd = np.concatenate([samples[:, at].std(axis=0, ddof=1) for at in column_blocks(samples)])
        reached = apparent = _largest_share(sd / np.sqrt(draws), means)
        if foretold is None and apparent <= precision:
            try:
                foretold = foretold_sd().ravel()
            except FastLCAError as error:
                samples_up_to(limit)
                _warn(f"The precision cannot be judged, so all {limit:,} draws were made. {error}")
                return limit, {"requested": float(precision), "reached": _WORST}
        if foretold is not None:
            sd = np.where(foretold > _SHORTFALL * sd, foretold, sd)
            reached = _largest_share(sd / np.sqrt(draws), means)
            cause = ""
            if reached > apparent:
                cause = (
                    " The draws spread less than the inputs' distributions imply: they have missed "
                    "a rare event or a long tail, so their means may be far off."
                )
    if reached > precision:
        _warn(
            f"After {limit:,} draws the precision is {reached:.2g}, not yet {precision:g}.{cause}"
        )
    return draws, {"requested": float(precision), "reached": reached}


def taylor_deviations(
    system: System, demands: Sequence[Demand], outputs: Outputs, options: SamplingOptions
) -> Floats:
    """Demands x outputs: Taylor's sd about the means, where no rare input hides another."""
    variances = np.empty((len(demands), len(outputs)))
    with warnings.catch_warnings():
        # The user gets no result of this expansion, and the draws have warnings of their own.
        warnings.simplefilter("ignore", FastLCAWarning)
        for row, demand in zip(variances, demands, strict=True):
            expansion = Expansion(system, demand, options, about="means")
            if not options.market_shares:
                row[:] = expansion.variances(outputs)
                continue
            for at in range(len(outputs)):
                found = expansion.decompose(outputs.block(slice(at, at + 1)))
                row[at] = max(terms_as_drawn(expansion, found, options).sum(), 0)
    # Rounded to 24 bits, so that the solver that happened to be in use does not show in a result.
    fractions, exponents = np.frexp(np.sqrt(variances))
    return np.asarray(np.ldexp(fractions.astype(np.float32).astype(np.float64), exponents))


def _largest_share(errors: Floats, means: Floats) -> float:
    sizes = np.maximum(np.abs(means), 1e-300)
    return min(float(np.max(np.minimum(errors, _WORST * sizes) / sizes)), _WORST)


def _warn(message: str) -> None:
    warnings.warn(message, FastLCAWarning, stacklevel=5)
