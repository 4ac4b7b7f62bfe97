from pathlib import Path

import pytest

from rolandic.core.papers.cohort import session_numbers


@pytest.mark.parametrize(
    ("names", "pattern", "sessions"),
    [
        (["S001R04.edf", "S001R08.edf"], None, [0, 0]),
        (["AnnS001R01.dat", "AnnS001R02.dat", "AnnS002R01.dat"], None, [0, 0, 1]),
        (["sub-1_ses-pre_eeg.edf", "sub-1_ses-post_eeg.edf"], None, [0, 1]),
        (["A01T.gdf", "A01E.gdf"], None, [0, 1]),
        (["2026-01-05/a.xdf", "2026-01-05/b.xdf", "2026-01-06/a.xdf"], None, [0, 0, 1]),
        (["p1_v1_a.edf", "p1_v2_a.edf", "p1_v1_b.edf"], r"_v(\d)", [0, 1, 0]),
    ],
)
def test_sessions_are_told_by_name(names, pattern, sessions):
    assert session_numbers([Path(name) for name in names], pattern) == sessions
