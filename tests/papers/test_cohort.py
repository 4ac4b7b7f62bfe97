import shutil

import pytest

from rolandic.core.errors import InputError, RunError
from rolandic.core.papers.cohort import CohortSettings, run_reproduction
from rolandic.core.papers.registry import find_reproduction
from rolandic.core.papers.results import verdicts
from rolandic.core.papers.zero_phase import ZeroPhase
from tests.papers.planted import CAP, write_planted

pytestmark = pytest.mark.slow

REPRODUCTION = ZeroPhase(coupled=("FCz",))


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for number in range(1, 4):
        write_planted(folder / f"S00{number}R01.edf", "phase", seed=number, n_trials=16)
    return folder


@pytest.fixture(scope="module")
def expected(originals, tmp_path_factory):
    return run_reproduction(REPRODUCTION, [originals], tmp_path_factory.mktemp("out"))


@pytest.fixture
def folder(originals, tmp_path):
    return shutil.copytree(originals, tmp_path / "recordings")


def test_a_planted_effect_bears_out_the_claim_that_it_should(expected):
    said = {v.claim: v.verdict for v in verdicts(REPRODUCTION.name, expected.groups[0])}
    assert said["Monopolar PLV adds to power (adjusted r²)"] == "holds"
    assert said["Derivation and feature interact"] == "not shown"  # The locking survives both.
    assert said["A Laplacian raises the r² of power"] == "not shown"
    assert said["The Laplacian is no better than the bipolar pair"] == "not contradicted"


def test_processes_give_equal_results(originals, expected, tmp_path):
    from joblib.externals.loky import get_reusable_executor

    try:
        assert run_reproduction(REPRODUCTION, [originals], tmp_path, jobs=2) == expected
    finally:
        get_reusable_executor().shutdown()


def test_a_cluster_gives_equal_results(originals, expected, tmp_path, cluster):
    address = cluster.scheduler_address
    assert run_reproduction(REPRODUCTION, [originals], tmp_path, scheduler=address) == expected
    assert cluster.scheduler.n_tasks == 3


def test_an_interrupted_cohort_resumes(folder, expected, tmp_path):
    def interrupt(doing, done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_reproduction(REPRODUCTION, [folder], tmp_path, progress=interrupt)
    resumed = run_reproduction(REPRODUCTION, [folder], tmp_path)
    assert resumed.n_resumed == 2
    assert resumed.groups == expected.groups


def test_only_what_has_changed_is_worked_out_again(folder, tmp_path):
    def resumed(reproduction=REPRODUCTION, reading=None):
        return run_reproduction(reproduction, [folder], tmp_path, reading).n_resumed

    assert (resumed(), resumed()) == (0, 3)
    write_planted(folder / "S002R01.edf", "none", seed=2, n_trials=16)
    assert resumed() == 2
    next((tmp_path / "subjects").glob("*S001*")).write_text('{"version": 1, "ke')
    assert (resumed(), resumed()) == (2, 3)
    assert resumed(REPRODUCTION.changed({"band_hz": "8,13"})) == 0
    assert resumed(reading=CohortSettings(classes="left=a,right=b")) == 0


def test_bad_files_are_named_and_the_rest_go_on(folder, expected, tmp_path):
    (folder / "S001R02.edf").write_bytes(b"")
    shutil.copy(folder / "S002R01.edf", folder / "S002R02.edf")
    without = tuple(label for label in CAP if label != "FCz")
    write_planted(folder / "S003R02.edf", "none", n_trials=4, channels=without)
    write_planted(folder / "S004R01.edf", "none", n_trials=4)
    cohort = run_reproduction(REPRODUCTION, [folder], tmp_path)
    assert cohort.groups == expected.groups
    empty, copy, lacking, short = cohort.left_out
    assert "S001R02.edf" in empty
    assert "S002R02.edf" in copy and "S002R01.edf" in copy
    assert "FCz" in lacking and "S003R02.edf" in lacking
    assert short.startswith("S004") and " 3 " in short


def test_a_fault_in_one_subject_does_not_sink_the_others(folder, tmp_path):
    class Faulty(ZeroPhase):
        def analyse(self, trials):
            if len(trials.data.trials) == 8:
                raise ZeroDivisionError
            return super().analyse(trials)

    odd = write_planted(folder / "S009R01.edf", "none", n_trials=8)
    cohort = run_reproduction(Faulty(), [folder / "S001R01.edf", odd], tmp_path)
    assert [result.subject for result in cohort.subjects] == ["S001"]
    assert "ZeroDivisionError" in cohort.left_out[0]
    with pytest.raises(RunError, match="ZeroDivisionError"):
        run_reproduction(Faulty(), [odd], tmp_path)


def test_missing_neighbours_of_a_laplacian_are_named(tmp_path):
    bare = write_planted(tmp_path / "a.edf", "none", n_trials=8, channels=("C3", "FCz"))
    with pytest.raises(InputError, match="F3, T7, Cz, P3, AFz, FC3, FC4, CPz"):
        run_reproduction(REPRODUCTION, [bare], tmp_path)
    some = write_planted(tmp_path / "b.edf", "none", n_trials=8, channels=CAP[:-2])
    assert "P3" in run_reproduction(REPRODUCTION, [some], tmp_path).warnings[0]


def test_the_first_session_trains_and_the_later_ones_test(tmp_path):
    for name, effect in (
        ("1_run-1", "amplitude"),
        ("1_run-2", "amplitude"),
        ("2", "none"),
        ("10", "amplitude"),
    ):
        path = tmp_path / "bids" / f"sub-01_ses-{name}_eeg.edf"
        write_planted(path, effect, seed=int(name[-1]) + len(name), n_trials=16)
    reproduction = find_reproduction("amplitude-phase-coherence").changed({"step_s": 0.25})
    (result,) = run_reproduction(reproduction, [tmp_path / "bids"], tmp_path).subjects
    r2 = result.findings.series["fft r2"].by_label()
    assert list(r2) == ["session 2", "session 3"]
    assert r2["session 2"] < 0.3 < 0.5 < r2["session 3"]
