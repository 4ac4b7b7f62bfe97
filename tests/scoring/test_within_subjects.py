import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from rolandic.core.scoring.within_subjects import anova, compare, mean_of, tukey
from tests.scoring.jian import JIAN, read_table


def test_the_interaction_in_jians_table_is_the_papers(public_data):
    effect = list(anova("r2", read_table(public_data), JIAN))[-1]
    assert (effect.effect, effect.df_effect, effect.df_error) == ("derivation × feature", 2, 34)
    assert effect.f == pytest.approx(19.96, abs=0.005)
    assert effect.epsilon == pytest.approx(0.626, abs=0.0005)
    assert effect.p_uncorrected < effect.p < 0.0001
    assert effect.mauchly_p < 0.05


def test_tukeys_p_values_in_jians_table_are_the_papers(public_data):
    p = {(c.first, c.second): c.p for c in tukey("r2", read_table(public_data), JIAN)}
    assert p["monopolar bp", "monopolar plv"] == pytest.approx(0.81, abs=0.005)
    assert 0.0012 < p["monopolar bp", "monopolar combined"] < 0.0014
    assert 0.036 < p["monopolar plv", "monopolar combined"] < 0.037
    assert 0.010 < p["monopolar plv", "laplacian plv"] < 0.012


def test_every_effect_agrees_with_statsmodels():
    values = np.random.default_rng(0).standard_normal((7, 4, 3))
    rows = [(*cell, value) for cell, value in np.ndenumerate(values)]
    frame = pd.DataFrame(rows, columns=["subject", "a", "b", "y"])
    expected = AnovaRM(frame, "y", "subject", ["a", "b"]).fit().anova_table.to_numpy()
    effects = anova("y", values, {"a": "1234", "b": "123"})
    ours = [(e.f, e.df_effect, e.df_error, e.p_uncorrected) for e in effects]
    np.testing.assert_allclose(ours, expected)


def test_mauchlys_test_rejects_spherical_data_one_time_in_twenty():
    samples = np.random.default_rng(0).standard_normal((600, 10, 4))
    p = [next(anova("y", values, {"a": "1234"})).mauchly_p for values in samples]
    assert np.mean(np.less(p, 0.05)) == pytest.approx(0.05, abs=0.02)


def test_two_levels_are_a_paired_t_test():
    values = np.random.default_rng(1).standard_normal((9, 2))
    effect, contrast = compare("y", values, {"a": "12"})
    expected = stats.ttest_rel(*values.T).pvalue
    assert [effect.p, contrast.p, contrast.p_paired] == pytest.approx([expected] * 3)
    assert effect.mauchly_p is None


def test_a_mean_is_tested_on_one_side():
    values = np.array([0.6, 0.55, 0.48, 0.7])
    expected = stats.ttest_1samp(values, 0.5, alternative="greater").pvalue
    assert mean_of("y", values, 0.5).p == pytest.approx(expected)


def test_subjects_who_all_score_alike_give_no_test():
    assert compare("y", np.ones((3, 4)), {"a": "1234"}) == []
    assert mean_of("y", np.ones(3), 0.5).p is None
