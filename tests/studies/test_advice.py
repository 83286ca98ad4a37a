"""The rule of the recommendation on made-up metrics, against a search through all pairs."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

import xacta
from xacta.studies.metrics.measure import Metrics
from xacta.studies.tune.tuning import Tuning

LEVELS = [0, 1, 1.01, 1.015, 2, 50, 50.5, 300]  # few, so that ties and near ties are common
COST, BUDGET = st.sampled_from(LEVELS), st.none() | st.sampled_from(LEVELS[1:])
ROW = st.tuples(COST, COST, COST, st.sampled_from([0, 0, 0, 0, 1]))  # error outside, error inside, rate, failures
ALL, PAIRS = (0, 1, 2), ((0, 2), (1, 2))


def made_up(rows):
    """Setting k has gamma = k + 1. The last row is the method as given, whose gamma is the next."""
    metrics = [
        Metrics(max(outside, inside), inside, outside, 1 / (1 + inside), rate, failures, 1e-6, 1e-6)
        for outside, inside, rate, failures in rows
    ]
    gamma, problem = np.arange(1.0, len(rows)), xacta.Problem(1, 10, 30, cables=2)
    swept = {"gamma": gamma}, [{"gamma": value} for value in gamma.tolist()]
    return Tuning(problem, xacta.EAC(gamma=len(rows)), *swept, metrics[:-1], metrics[-1], np.ones(3, bool), 10)


def beaten(row, rivals, columns):
    return any(all(r[k] <= row[k] for k in columns) and any(r[k] < row[k] for k in columns) for r in rivals)


@settings(max_examples=300)
@given(st.lists(ROW, min_size=2, max_size=9), st.tuples(BUDGET, BUDGET, BUDGET))
@example([(2, 1, 1, 0), (2, 1, 2, 0), (1, 0, 1, 0)], (None, None, None))  # the method as given beats the sweep
@example([(50, 0, 1, 0), (2, 2, 1, 0), (0, 0, 0, 1)], (300, None, None))  # none is on both fronts
def test_no_row_beats_the_recommendation(rows, budgets):
    tuning = made_up(rows)
    costs = {k: (max(outside, inside), inside, rate) for k, (outside, inside, rate, bad) in enumerate(rows) if not bad}
    table, swept = costs.values(), costs.keys() - {len(rows) - 1}
    assert set(tuning.unbeaten) == {k for k in swept if not beaten(costs[k], table, ALL)}

    def keeps(row):
        return all(most is None or cost <= most for cost, most in zip(row, budgets, strict=True))

    method = tuning.recommend(*budgets)
    assert (method is None) == (not any(keeps(costs[k]) for k in swept))
    assert ("\nrecommended " in str(tuning)) == bool(swept)
    if method is None:
        return
    chosen = costs[int(method.gamma) - 1]
    assert keeps(chosen)
    assert not beaten(chosen, table, ALL)
    least = min(costs[k][0] for k in swept if keeps(costs[k]))
    most = budgets[0] or (least and least * (1 if budgets[2] else 1.02) + 20e-4)
    assert chosen[0] <= most
    within = [row for row in table if keeps(row) and row[0] <= most]
    for rivals in (table, within):
        if fit := [row for row in within if not any(beaten(row, rivals, pair) for pair in PAIRS)]:
            assert chosen in fit
            assert chosen[2] <= 1.02 * min(row[2] for row in fit)
            break
    else:
        assert chosen[2] == min(row[2] for row in within)


def test_a_row_that_wins_in_two_columns_is_shown_as_over_budget():
    text = str(made_up([(50, 2, 50, 0), (300, 0, 1, 0), (0, 0, 0, 1)]))
    assert [line.split()[:3] for line in text.splitlines()[4:6]] == [
        ["recommended", "1", "50"],
        ["over", "budget", "2"],
    ]
    assert "Only settings that break a budget do better in both error inside and rate." in text


def test_rates_at_a_rate_limit_are_equal():
    tuning = made_up([(50.5, 2, 300 - 1e-11, 0), (50, 1, 300 + 1e-11, 0), (0, 0, 0, 1)])
    assert tuning.recommend().gamma == tuning.recommend(rate_budget=300).gamma == 2


def test_the_figure_maps_the_rate_and_the_error_inside():
    tuning = made_up([(50, 2, 40, 0), (51, 3, 30, 0), (1, 0, 1, 0)])
    maps = {axes.get_title("left"): axes.collections for axes in tuning.plot(None, None, None, 45).axes}
    assert maps["largest rate [N/s]"][0].get_array().tolist() == [[40, 30]]
    assert maps["error inside the workspace"][0].get_array().tolist() == [[2, 3]]
