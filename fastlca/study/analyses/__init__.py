"""The register of the analyses that a study can ask for."""

from fastlca.study.analyses import (
    all_products,
    alternatives,
    calculation,
    comparison,
    contributions,
    linearity,
    monte_carlo,
    optimum,
    parameter_range,
    scenarios,
    sobol,
    taylor,
)
from fastlca.study.analysis import Analysis
from fastlca.study.keys import Settings

# In the order in which they run: the quick ones first.
ANALYSES = (
    calculation.CALCULATION,
    all_products.SCORES,
    contributions.CONTRIBUTIONS,
    taylor.SENSITIVITY,
    taylor.VARIANCE,
    taylor.KEY_ISSUES,
    scenarios.SCENARIOS,
    parameter_range.PARAMETER_RANGE,
    alternatives.ALTERNATIVES,
    optimum.OPTIMIZE,
    optimum.TRADE_OFF,
    monte_carlo.MONTE_CARLO,
    comparison.COMPARISON,
    linearity.LINEARITY,
    sobol.SOBOL,
    all_products.SCORE_VARIANCES,
    all_products.MONTE_CARLO_SCORES,
)


def asked_analyses(settings: Settings) -> list[Analysis]:
    """Those with a section in the file. Demands are always calculated."""
    has_demands = bool(settings["demand"] or settings["demands"])
    return [
        analysis
        for analysis in ANALYSES
        if analysis.name in settings or (has_demands and analysis is calculation.CALCULATION)
    ]
