"""One output of a Monte Carlo run or a comparison, made ready to draw."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from fastlca.analysis.comparison.comparison import Comparison
from fastlca.core.levels import level_label
from fastlca.errors import FastLCAError, FastLCAWarning, listing
from fastlca.model.arrays import Floats
from fastlca.model.labels import find
from fastlca.model.results import MonteCarloResult


class Sampled(NamedTuple):
    """`samples` is draws x demands, for the demands that `labels` names."""

    run: MonteCarloResult
    key: str
    name: str
    unit: str
    labels: list[str]
    samples: Floats
    static: Floats


def sampled(result: Any, output: str | None, top: int | None, usual: int) -> Sampled:
    """Keeps the first `top` demands; or the `usual` number, and warns if there are more."""
    run = result.monte_carlo if isinstance(result, Comparison) else result
    if not isinstance(run, MonteCarloResult):
        raise FastLCAError(
            "This plot takes the samples from `monte_carlo` or `compare`, "
            f"not a {type(result).__name__}."
        )
    if output is None and len(run.outputs) > 1:
        raise FastLCAError(f"Name one of the outputs: {listing(run.outputs['name'])}.")
    position = 0 if output is None else find(run.outputs, output, "output")
    count = min(top or usual, len(result.labels))
    if count > 5 * usual:
        raise FastLCAError(f"This plot holds {5 * usual} demands, not {count:,}: lower `top`.")
    if top is None and count < len(result.labels):
        message = f"The plot shows the first {count} of {len(result.labels):,} demands; see `top`."
        warnings.warn(message, FastLCAWarning, stacklevel=4)
    row, samples = run.outputs.iloc[position], run.samples[:, :count, position]
    if len(samples) < 2 or not np.isfinite(samples).all():
        raise FastLCAError("A plot of samples needs at least two draws, and all of them finite.")
    name, unit = level_label(run.level, row["name"], row["unit"])
    labels = list(result.labels[:count])
    labels = [f"{text} ({n})" if labels.count(text) > 1 else text for n, text in enumerate(labels)]
    return Sampled(run, str(row.name), name, unit, labels, samples, run.static[:count, position])
