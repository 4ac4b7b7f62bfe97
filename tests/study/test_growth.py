import pytest

from benchmarks.study_growth import begin, costs_at

pytestmark = pytest.mark.slow


def test_a_session_opens_no_more_recordings_later_on_and_a_report_each_a_few_times(
    sim_model, tmp_path
):
    study = begin(tmp_path, sim_model)
    costs_at(study, 1)
    early, late = costs_at(study, 6), costs_at(study, 12)
    assert 0 < late.pop("session").opened <= early["session"].opened
    for report, cost in late.items():
        assert cost.opened <= 2 * early[report].opened + 1
        assert cost.calls < 2 * early[report].calls
