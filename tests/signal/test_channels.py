import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rolandic.core.errors import InputError
from rolandic.core.signal.channels import read_montage
from tests.io.made import LABELS, saved


@pytest.mark.parametrize(
    "text",
    [
        "C3\nCz\n\nC4",
        "C3, Cz, C4\n",
        "Our cap, as of May\nC3\nCz\nC4\n",
        "1\t-90\t0.2\tC3\n2\t0\t0\tCz\n3\t90\t0.2\tC4\n",
        "1;-90;0,2;C3\n3;90;0,2;C4\n2;0;0;Cz\n",
        "FidNz 0 9 -2\nC3 -6 0 6\nCz 0 0 9\nC4 6 0 6\n",
        "name\ttype\tunits\nC3\tEEG\tuV\nCz\tEEG\tuV\nC4\tEEG\tuV\n",
        "Channel,Label\n1,C3\n2,Cz\n3,C4\n",
        "NumberPositions= 3\nPositions\n-6 0 6\n0 0 9\n6 0 6\nLabels\nC3\nCz\nC4\n",
    ],
)
def test_a_montage_file_of_any_usual_layout_gives_its_names(tmp_path, text):
    assert read_montage(str(saved(tmp_path, text))) == LABELS


def test_a_montage_that_could_shift_its_names_is_refused(tmp_path):
    assert read_montage("C3, Cz,C4") == LABELS
    for text in ["1 C3\n2 Cz\n4 C4\n", "C3,Cz\nC4,Pz\n", "name,x\n,1\nCz,2\n"]:
        with pytest.raises(InputError):
            read_montage(str(saved(tmp_path, text)))
    with pytest.raises(InputError, match="C3,,C4"):
        read_montage("C3,,C4")
    with pytest.raises(InputError, match=r"missing\.loc"):
        read_montage("missing.loc")


@given(st.text(alphabet='C3z12 ,;\t\n"#-.name', max_size=40))
def test_any_montage_file_gives_names_or_a_message(tmp_path, text):
    with contextlib.suppress(InputError):
        assert all(read_montage(str(saved(tmp_path, text))))
