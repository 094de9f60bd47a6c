"""The tables that commands and studies share."""

import numpy as np
import pandas as pd
import pytest

import fastlca as fl
from fastlca.model import statistics
from fastlca.report import tables
from tests.study.cases import heating


def test_a_relative_change_is_over_the_size_of_a_base_that_is_not_zero():
    outputs = pd.DataFrame({"name": ["a", "b", "c"], "unit": ""}, ["a", "b", "c"])
    scores = pd.DataFrame([[3.0, -1.0, 5.0]], pd.Index(["dry"], name="scenario"), outputs.index)
    table = tables.scenario_table(scores, np.array([[2.0, -4.0, 0.0]]), ["wood"], outputs)
    assert table["absolute_change"].tolist() == [1, 3, 5]
    assert table["relative_change"].tolist() == pytest.approx([0.5, 0.75, np.nan], nan_ok=True)


def test_a_summary_in_blocks_keeps_each_demand_with_its_figures(monkeypatch):
    monkeypatch.setattr(statistics, "_SAMPLES_AT_ONCE", 2 * 50 * 2)
    result = fl.monte_carlo(fl.System(heating()), [{"chips": n} for n in range(1, 6)], 50, 1)
    table = tables.summary_table(result)
    assert table["demand"].tolist() == np.repeat(range(5), 2).tolist()
    assert table["label"].tolist() == np.repeat(result.labels, 2).tolist()
    assert table["mean"].tolist() == pytest.approx(result.samples.mean(axis=0).ravel())
