"""The formats that can be read. To add one, declare it in a file here, and name it below."""

from pkgutil import resolve_name

from rolandic.core.io.formats.format import FileFormat, TableFormat

_DECLARED = (
    "xdf:XDF",
    "edf:EDF",
    "edf:BDF",
    "edf:GDF",
    "brainvision:BRAINVISION",
    "fif:FIF",
    "matlab.reader:MATLAB",
    "matlab.reader:EEGLAB",
    "numpy_arrays:NUMPY",
    "openvibe:OV",
    "neuroelectrics:INFO",
    "bci2000:BCI2000",
    "openbci:OPENBCI",
    "openvibe:OPENVIBE",
    "headsets:MIND_MONITOR",
    "headsets:UNICORN",
    "headsets:TESTBENCH",
    "neuroelectrics:EASY",
    "brainflow_csv:BRAINFLOW",
)
"""Each is `file:NAME`. The first that fits is used, or of several the one with the file's suffix.
Any other file is a plain table.
"""

_FORMATS = [resolve_name(f"{__package__}.{name}") for name in _DECLARED]
FILE_FORMATS = [format for format in _FORMATS if isinstance(format, FileFormat)]
TABLE_FORMATS = [format for format in _FORMATS if isinstance(format, TableFormat)]
