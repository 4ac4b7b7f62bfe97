import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from rolandic.core.studies.cohort import MovementCohort
from rolandic.core.studies.papers import verdicts
from rolandic.core.studies.statistics import anova, compare, mean_of, signed_r2, tukey

JIAN = {"derivation": ("monopolar", "laplacian"), "feature": ("bp", "plv", "combined")}


@pytest.fixture
def jian_table(public_data):
    path = public_data.parent / "papers" / "jian-2017-table-1.csv"
    return np.abs(np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]).reshape(18, 2, 3)


def test_the_interaction_in_jians_table_is_the_papers(jian_table):
    effect = list(anova("r2", jian_table, JIAN))[-1]
    assert (effect.effect, effect.df_effect, effect.df_error) == ("derivation × feature", 2, 34)
    assert effect.f == pytest.approx(19.96, abs=0.005)
    assert effect.epsilon == pytest.approx(0.626, abs=0.0005)
    assert effect.p_uncorrected < effect.p < 0.0001
    assert effect.mauchly_p < 0.05


def test_tukeys_p_values_in_jians_table_are_the_papers(jian_table):
    p = {(c.first, c.second): c.p for c in tukey("r2", jian_table, JIAN)}
    assert p["monopolar bp", "monopolar plv"] == pytest.approx(0.81, abs=0.005)
    assert 0.0012 < p["monopolar bp", "monopolar combined"] < 0.0014
    assert 0.036 < p["monopolar plv", "monopolar combined"] < 0.037
    assert 0.010 < p["monopolar plv", "laplacian plv"] < 0.012


def test_jians_table_bears_out_jians_claims_and_its_mirror_image_does_not(jian_table):
    def said(table):
        group = MovementCohort("imagery", (), tuple(compare("r2", table, JIAN)))
        return {v.claim: v.verdict for v in verdicts("zero-phase", group)}

    assert said(jian_table)["Derivation and feature interact"] == "holds"
    assert said(jian_table)["A Laplacian lowers the r² of PLV"] == "holds"
    assert said(jian_table[:, ::-1])["A Laplacian lowers the r² of PLV"] == "contradicted"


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


def test_r2_keeps_the_sign_of_r():
    x, y = np.random.default_rng(2).standard_normal((2, 30))
    assert signed_r2(x - y, y) == pytest.approx(-(stats.pearsonr(x - y, y).statistic ** 2))
    assert signed_r2(np.zeros(30), y) == 0
