import pytest
from scipy import stats

from rolandic.core.scoring.between_subjects import CURVE_METRICS, group_curve


def test_a_session_counts_those_who_came():
    first, third = group_curve([{1: 0.5, 3: 0.9}, {1: 0.6}, {1: 0.8}, {}])
    assert first.interval == pytest.approx(
        stats.ttest_1samp([0.5, 0.6, 0.8], 0).confidence_interval()
    )
    assert third == (3, 1, 0.9, None)


def test_a_subjects_figure_heeds_the_sessions_numbers():
    figures = {name: figure({5: 0.9, 1: 0.5, 2: 0.6}) for name, figure in CURVE_METRICS.items()}
    assert figures == pytest.approx({"mean": 2 / 3, "last": 0.9, "change": 0.4, "slope": 0.1})


def test_one_session_shows_no_learning():
    assert [CURVE_METRICS[name]({1: 0.5}) for name in ("change", "slope")] == [None, None]
