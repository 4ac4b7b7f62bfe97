"""The plots of an analysis by class, each with its numbers, and saving either to a file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from rolandic.core.analysis.class_analysis import ClassAnalysis, PlotName
from rolandic.core.analysis.diagnostics import ClassMeans
from rolandic.core.errors import InputError
from rolandic.core.files import check_new, write_new
from rolandic.core.io.export.tidy_csv import tidy_csv
from rolandic.core.reports import rhythm_plots
from rolandic.core.reports.figures import PRINT, Palette, Plot
from rolandic.core.reports.topography import scalp_map
from rolandic.core.signal.arrays import FloatArray


@dataclass(frozen=True)
class AnalysisPlot:
    """A plot that has yet to be drawn, and the numbers that it shows."""

    draw: Callable[[Palette], Plot]
    axes: Mapping[str, Sequence[object]]
    """The name and the labels of each axis of the `values`."""
    values: Mapping[str, FloatArray]

    def rows(self) -> Iterator[dict[str, object]]:
        columns = (values.ravel().tolist() for values in self.values.values())
        for labels, *values in zip(product(*self.axes.values()), *columns, strict=True):
            yield dict(zip((*self.axes, *self.values), (*labels, *values), strict=True))

    def save(self, path: Path) -> Path:
        """Write a new file: the plot on white as `.svg` or `.png`, or its numbers as `.csv`."""
        check_new(path)
        match path.suffix.lower():
            case ".csv":
                return write_new(path, tidy_csv(self.rows()))
            case ".svg":
                return write_new(path, self.draw(PRINT).svg)
            case ".png":
                return write_new(path, self.draw(PRINT).png)
        raise InputError(f"{path.name} names no format. End it with .svg, .png or .csv.")


def analysis_plots(
    analysis: ClassAnalysis, electrodes: Sequence[str] = ()
) -> dict[PlotName, AnalysisPlot]:
    """Return by name the plots that the trials allow: some need positions, or a baseline."""
    found, scalp = analysis.detailing(electrodes), scalp_map(analysis.data.info)
    classes, channels = {"class": found.classes}, {"channel": found.channels}
    detailed = classes | {"channel": [found.channels[i] for i in found.detailed]}
    freqs, times = {"frequency_hz": found.freqs_hz.tolist()}, {"time_s": found.times_s.tolist()}
    bands = {"band_hz": [f"{low:g} to {high:g}" for low, high in found.bands_hz.values()]}
    r2 = "signed_r2" if len(found.classes) == 2 else "r2"

    def means(name: str, of: ClassMeans) -> dict[str, FloatArray]:
        return {name: of.mean[:, found.detailed], "standard_error_db": of.error[:, found.detailed]}

    threshold = np.full_like(found.map.r2, found.map.threshold)
    plots = {
        PlotName.R2_MAP: AnalysisPlot(
            partial(rhythm_plots.r2_map, found),
            channels | freqs,
            {r2: found.map.r2, "r2_threshold": threshold},
        ),
        PlotName.R2_SCALP: scalp
        and AnalysisPlot(
            partial(rhythm_plots.r2_topographies, found, scalp),
            bands | channels,
            {r2: found.band_r2},
        ),
        PlotName.SPECTRA: AnalysisPlot(
            partial(rhythm_plots.class_spectra, found),
            detailed | freqs,
            means("power_db", found.spectra_db),
        ),
    }
    if not np.isnan(found.erd_db.mean).all():
        plots[PlotName.ERD_BANDS] = AnalysisPlot(
            partial(rhythm_plots.desynchronisation, found),
            detailed | bands | times,
            means("change_db", found.erd_db),
        )
        plots[PlotName.ERD_FREQUENCIES] = AnalysisPlot(
            partial(rhythm_plots.time_frequency, found),
            detailed | freqs | times,
            means("change_db", found.time_frequency_db),
        )
        plots[PlotName.ERD_SCALP] = scalp and AnalysisPlot(
            partial(rhythm_plots.erd_topographies, found, scalp),
            classes | channels | bands,
            {"change_db": found.scored_erd_db},
        )
    return {name: plot for name, plot in plots.items() if plot}
