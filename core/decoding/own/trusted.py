"""What a stored classifier may hold with no plug-in.

A file can hand any listed class or function any arguments, through a `FunctionTransformer` for
one. So nothing is listed that reads or writes files, or evaluates text.
"""

import sys
from importlib import import_module
from inspect import isclass

from rolandic.core.errors import InputError

_LIBRARIES = {
    "sklearn": ("sklearn",),
    "pyriemann": ("pyriemann", "pyriemann.transfer"),
    "mne": ("mne.decoding", "mne.preprocessing"),
}
"""What to import for each. A name in a file is then only looked up, and never imported."""
_READS_FILES = ("sklearn.feature_extraction.text.",)
_PARTS_OF_ESTIMATORS = (
    "sklearn._loss.",
    "sklearn.calibration.",
    "sklearn.ensemble._hist_gradient_boosting.",
    "sklearn.feature_selection._mutual_info.",
    "sklearn.feature_selection._univariate_selection.",
    "sklearn.gaussian_process.kernels.",
    "sklearn.metrics._classification.",
    "sklearn.metrics._dist_metrics.",
    "sklearn.metrics._ranking.",
    "sklearn.metrics._scorer.",
    "sklearn.model_selection._split.",
    "sklearn.multiclass.",
    "sklearn.neighbors._ball_tree.",
    "sklearn.neighbors._kd_tree.",
    "sklearn.neural_network._stochastic_optimizers.",
    "sklearn.tree._tree.Tree",
    "sklearn.utils._bunch.Bunch",
    "sklearn.utils._metadata_requests.MetadataRequest",
    "sklearn.utils._metadata_requests.MethodMetadataRequest",
    "pyriemann.geometry.",
    "mne._fiff._digitization.DigPoint",
    *(f"mne._fiff.meas_info.{name}Info" for name in ("", "Device", "Helium", "Subject")),
    "mne._fiff.proj.Projection",
    "mne.decoding._covs_ged.",
    "mne.decoding._mod_ged.",
    "mne.decoding.transformer._ConstantScaler",
    "mne.transforms.Transform",
    "mne.utils._bunch.Named",
)
_ARRAY_FUNCTIONS = (
    *("amax", "amin", "average", "clip", "concatenate", "diagonal", "diff", "expand_dims", "max"),
    *("mean", "median", "min", "moveaxis", "nan_to_num", "ptp", "ravel", "real", "reshape"),
    *("squeeze", "std", "sum", "swapaxes", "take", "trace", "transpose", "var"),
)
_PLAIN = {
    *(f"numpy.{name}" for name in _ARRAY_FUNCTIONS),
    *(f"builtins.{name}" for name in ("NoneType", "bytes", "dict", "frozenset", "range")),
    *(f"datetime.{name}" for name in ("date", "datetime", "timedelta", "timezone")),
    "collections.deque",
    "functools.partial",
    "numpy.dtype",
}
RESPONSES = ("predict_proba", "decision_function", "predict")
"""The methods by which a classifier answers, from the most telling to the least."""
SAFE_VALUES = {
    "stack_method_": {"drop", *RESPONSES},
    "response_method": {"auto", "predict_log_proba", *RESPONSES},
    "_response_method": {"predict_log_proba", *RESPONSES},
    "memory": set(),
}
"""The only texts that these attributes may hold. scikit-learn calls the method that the first
three name, and unpickles what it finds in the folder that `memory` names."""


def is_trusted(module: str, name: str) -> bool:
    """Whether a file may name this, which skops does not trust by itself."""
    path, library = f"{module}.{name}", module.partition(".")[0]
    if path in _PLAIN:
        return True
    if library not in _LIBRARIES:
        return False
    try:
        for package in _LIBRARIES[library]:
            import_module(package)
    except ImportError as error:
        raise InputError(
            f"The model's classifier needs {library}. Install it: pip install {library}"
        ) from error
    from sklearn.base import BaseEstimator

    part = vars(sys.modules[module]).get(name) if module in sys.modules else None
    if getattr(part, "__module__", None) != module:  # As with what the module only imports.
        return False
    return (isclass(part) and issubclass(part, BaseEstimator)) or path.startswith(
        _PARTS_OF_ESTIMATORS
    )


def is_banned(module: str, name: str) -> bool:
    """Whether a file may not name this, though skops would let it."""
    return f"{module}.{name}".startswith(_READS_FILES)
