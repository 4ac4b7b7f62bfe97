import numpy as np
import pytest
import statsmodels.api as sm

from rolandic.core.decoding.methods.swlda import stepwise


def ols(x, y, columns):
    return sm.OLS(y, sm.add_constant(x[:, columns], has_constant="add")).fit()


@pytest.mark.parametrize("seed", range(3))
def test_every_entry_and_removal_follows_the_p_values_of_statsmodels(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(80, 12))
    y = x[:, 0] + x[:, 1] + 0.3 * rng.normal(size=80)
    x[:, 2] = x[:, 0] + x[:, 1] + 0.7 * rng.normal(size=80)  # Best alone, and useless beside them.
    fit, inside = stepwise(x, y), []

    def p_to_enter():
        return {i: ols(x, y, [*inside, i]).pvalues[-1] for i in range(12) if i not in inside}

    for feature, entered, p_value in fit.steps:
        p_to_stay = dict(zip(inside, ols(x, y, inside).pvalues[1:], strict=True))
        if entered:
            assert max(p_to_stay.values(), default=0) <= 0.15
            assert p_value == pytest.approx(min(p_to_enter().values()), rel=1e-6, abs=0)
            assert p_to_enter()[feature] < 0.10
            inside.append(feature)
        else:
            assert p_value == pytest.approx(max(p_to_stay.values()))
            assert p_to_stay[feature] > 0.15
            inside.remove(feature)
    assert (2, False) in [step[:2] for step in fit.steps]
    assert min(p_to_enter().values()) >= 0.10
    assert fit.selected == tuple(inside)
    np.testing.assert_allclose(fit.predict(x), ols(x, y, inside).fittedvalues)


def test_selection_stops_at_sixty_features_and_short_of_the_examples():
    rng = np.random.default_rng(0)
    assert len(stepwise(rng.normal(size=(200, 576)), rng.normal(size=200)).selected) == 60
    assert 5 < len(stepwise(rng.normal(size=(20, 576)), rng.normal(size=20)).selected) <= 17


def test_constant_and_repeated_features_never_enter():
    rng = np.random.default_rng(1)
    x = rng.normal(size=40)
    examples = np.column_stack([np.full(40, 0.1), np.zeros(40), x, x])
    assert stepwise(examples, x + rng.normal(size=40)).selected == (2,)
