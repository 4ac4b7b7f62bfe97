import pytest

from tests.decoding.planted import fit_all, planted_data


@pytest.fixture(scope="module")
def data():
    """Left weakens 10 to 14 Hz under C3, and right under C4, for 1.5 s."""
    return planted_data(each=16)


@pytest.fixture(scope="module")
def model(data):
    return fit_all("csp", data).model("csp", data)
