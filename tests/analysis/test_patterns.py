import numpy as np

from rolandic.core.analysis.diagnostics import spatial_patterns
from rolandic.core.signal.features.csp import Csp, CspBand
from tests.decoding.planted import CAP, fit_all


def test_a_pattern_is_the_spread_of_the_source_and_not_the_filter_that_undoes_it(data, model):
    mixing = 0.35 ** np.abs(np.subtract.outer(*[np.arange(len(CAP))] * 2))
    unmixing = CspBand(band_hz=(10, 14), filters=np.linalg.inv(mixing)[:4])
    weights = [[0.1, -0.9, 0.2, 0.0]]
    changes = {
        "features": (Csp(channels=CAP, bands=[unmixing]),),
        "readout": model.readout.replace(weights=weights),
    }
    heaviest = spatial_patterns(data, model.model_copy(update=changes)).patterns[0]
    assert np.corrcoef(heaviest.values, mixing[1])[0, 1] > 0.97
    assert heaviest.lowest_in == "right"


def test_a_decoder_without_filters_gets_patterns_that_are_not_called_its_own(data, model):
    found = spatial_patterns(data, fit_all("fft", data).model("fft", data))
    assert not found.from_decoder and spatial_patterns(data, model).from_decoder
    assert {int(pattern.values.argmax()) for pattern in found.patterns} >= {0, 1}
