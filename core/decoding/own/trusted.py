"""What a stored classifier may hold with no plug-in.

A file can hand a listed function any arguments, through a `FunctionTransformer` for one, and give
a listed class's object any attributes. So no function is listed that reads or writes files,
evaluates text or fits an estimator, and a class is trusted only as the type of an object.
"""

import gc
import sys
from importlib import import_module
from inspect import isclass, ismodule, isroutine
from typing import Any

import numpy as np

from rolandic.core.errors import InputError

_LIBRARIES = {"sklearn": "sklearn", "pyriemann": "pyriemann", "mne": "mne.decoding"}
"""Whose public names to import. A name in a file is then only looked up, and never imported."""
_READS_FILES = ("sklearn.feature_extraction.text.",)
_CLASSES_IN_ESTIMATORS = (
    "sklearn._loss.",
    "sklearn.calibration.",
    "sklearn.ensemble._hist_gradient_boosting.",
    "sklearn.gaussian_process.kernels.",
    "sklearn.metrics._dist_metrics.",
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
    "mne._fiff._digitization.DigPoint",
    *(f"mne._fiff.meas_info.{name}Info" for name in ("", "Device", "Helium", "Subject")),
    "mne._fiff.proj.Projection",
    "mne.decoding.transformer._ConstantScaler",
    "mne.transforms.Transform",
    "mne.utils._bunch.Named",
)
_FUNCTIONS_IN_ESTIMATORS = (
    "sklearn.feature_selection._mutual_info.",
    "sklearn.feature_selection._univariate_selection.",
    "sklearn.metrics._classification.",
    "sklearn.metrics._ranking.",
    "pyriemann.geometry.",
    "mne.decoding._covs_ged.",
    "mne.decoding._mod_ged.",
)
_ARRAY_FUNCTIONS = (
    *("amax", "amin", "average", "clip", "concatenate", "diagonal", "diff", "expand_dims", "max"),
    *("mean", "median", "min", "moveaxis", "nan_to_num", "ptp", "ravel", "real", "reshape"),
    *("squeeze", "std", "sum", "swapaxes", "take", "trace", "transpose", "var"),
)
_PLAIN_VALUES = {
    *(f"numpy.{name}" for name in _ARRAY_FUNCTIONS),
    *(f"builtins.{name}" for name in ("NoneType", "bytes", "dict")),
}
_PLAIN_OBJECTS = {
    *(f"datetime.{name}" for name in ("date", "datetime", "timedelta", "timezone")),
    *("builtins.frozenset", "builtins.range", "functools.partial", "numpy.dtype"),
}
RESPONSES = ("predict_proba", "decision_function", "predict")
"""The methods by which a classifier answers, from the most telling to the least."""
_SAFE_VALUES = {
    "stack_method_": {"drop", *RESPONSES},
    "response_method": {"auto", "predict_log_proba", *RESPONSES},
    "_response_method": {"predict_log_proba", *RESPONSES},
    "memory": set(),
}
"""The only texts that these attributes may hold. scikit-learn calls the method that the first
three name, and unpickles what it finds in the folder that `memory` names."""


def is_trusted(module: str, name: str, *, as_value: bool) -> bool:
    """Whether a file may name this, which skops does not trust: as a value, or an object's type."""
    path, library = f"{module}.{name}", module.partition(".")[0]
    if path in (_PLAIN_VALUES if as_value else _PLAIN_OBJECTS):
        return True
    if library not in _LIBRARIES:
        return False
    try:
        package = import_module(_LIBRARIES[library])
        for public in package.__all__:  # They load lazily.
            getattr(package, public, None)
    except ImportError as error:
        raise InputError(
            f"The model's classifier needs {library}. Install it: pip install {library}"
        ) from error
    from sklearn.base import BaseEstimator

    part = vars(sys.modules[module]).get(name) if module in sys.modules else None
    if getattr(part, "__module__", None) != module:  # As with what the module only imports.
        return False
    if not isclass(part):
        return as_value and path.startswith(_FUNCTIONS_IN_ESTIMATORS)
    is_listed = issubclass(part, BaseEstimator) or path.startswith(_CLASSES_IN_ESTIMATORS)
    return is_listed and not as_value


def is_banned(module: str, name: str) -> bool:
    """Whether a file may not name this, though skops would let it."""
    return f"{module}.{name}".startswith(_READS_FILES)


def unsafe_attribute(classifier: Any) -> str:
    """Return the name of an attribute, of any object within it, that holds what it may not."""
    waiting, seen = [classifier], dict[int, Any]()
    while waiting:
        part = waiting.pop()
        if id(part) in seen or isclass(part) or ismodule(part) or isroutine(part):
            continue
        seen[id(part)] = part
        waiting += gc.get_referents(part)
        if isinstance(part, np.ndarray) and part.dtype == object:
            waiting += np.asarray(part).ravel().tolist()
        if _is_scikit_learns(type(part)):
            for name, safe in _SAFE_VALUES.items():
                value: Any = getattr(part, "__dict__", {}).get(name)
                items = value if type(value) in (list, tuple) else [value]
                if not all(x is None or (isinstance(x, str) and x in safe) for x in items):
                    return name
    return ""


def _is_scikit_learns(kind: type) -> bool:
    """Whether it has more of scikit-learn's code than the bases that every estimator has."""
    modules = {base.__module__ for base in kind.__mro__} - {"sklearn.base"}
    return any(m.startswith("sklearn.") and not m.startswith("sklearn.utils.") for m in modules)
