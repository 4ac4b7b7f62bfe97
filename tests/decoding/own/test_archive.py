"""What a stored classifier may hold, and what it may not."""

import json
import operator
import os
import subprocess
import sys
from io import BytesIO
from zipfile import ZipFile

import mne
import numpy as np
import pytest
import skops.io
from mne.decoding import CSP, LinearModel, Scaler, Vectorizer
from pyriemann.classification import MDM, SVC, FgMDM
from pyriemann.estimation import Covariances
from sklearn.calibration import calibration_curve
from sklearn.ensemble import RandomForestClassifier, StackingClassifier
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from rolandic.core import user_code
from rolandic.core.decoding.own.archive import pack, unpack
from rolandic.core.errors import InputError
from tests.decoding.own.pipelines import riemann

WINDOWS, LABELS = np.random.default_rng(0).normal(size=(20, 3, 40)), np.arange(20) % 2
INFO = mne.create_info(["C3", "Cz", "C4"], 160, "eeg")
LIBRARIES = {
    "mdm": make_pipeline(Covariances(), MDM()),
    "fgmdm": make_pipeline(Covariances(), FgMDM()),
    "kernel": make_pipeline(Covariances(), SVC()),
    "csp": make_pipeline(CSP(2), LogisticRegression()),
    "info": make_pipeline(Scaler(INFO), Vectorizer(), LinearModel(LogisticRegression())),
    "functions": make_pipeline(
        FunctionTransformer(np.var, kw_args={"axis": 2}),
        FunctionTransformer(np.log),
        KNeighborsClassifier(),
    ),
    "forest": riemann(SelectKBest(k=3), RandomForestClassifier(2)),
    "network": riemann(MLPClassifier(2, tol=10)),
    "search": riemann(GridSearchCV(LogisticRegression(), {"C": [1]}, scoring="roc_auc", cv=2)),
    "stack": riemann(StackingClassifier([("one", LogisticRegression())], cv=2)),
}


@pytest.fixture(autouse=True)
def no_plug_ins(monkeypatch):
    monkeypatch.setattr(user_code, "_PARTS", {})


@pytest.mark.filterwarnings("ignore:The `probability` parameter")
@pytest.mark.parametrize("name", LIBRARIES)
def test_the_libraries_classifiers_come_back_exactly_with_no_plug_in(name):
    fitted = LIBRARIES[name].fit(WINDOWS, LABELS)
    packed = pack(fitted)
    assert not user_code._PARTS
    answer = "predict_proba" if hasattr(fitted, "predict_proba") else "decision_function"
    before, after = (getattr(one, answer)(WINDOWS) for one in (fitted, unpack(packed)))
    assert np.array_equal(before, after)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The `probability` parameter")
def test_they_open_in_a_process_that_has_imported_none_of_them(tmp_path):
    (tmp_path / "all").write_bytes(pack([one.fit(WINDOWS, LABELS) for one in LIBRARIES.values()]))
    code = f"from {unpack.__module__} import unpack; unpack(open('all', 'rb').read())"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def edited(packed, old, new):
    with ZipFile(BytesIO(packed)) as before, ZipFile(buffer := BytesIO(), "w") as after:
        for name in before.namelist():
            content = before.read(name)
            assert name != "schema.json" or old.encode() in content
            after.writestr(name, content.replace(old.encode(), new.encode()))
    return buffer.getvalue()


def calling(method):
    stack = StackingClassifier([])
    stack.estimators_, stack.stack_method_ = [np.zeros(1)], [method]
    return stack


@pytest.mark.parametrize(
    ("held", "named"),
    [
        (FunctionTransformer(os.getcwd), "getcwd"),
        (FunctionTransformer(eval), "eval"),
        (FunctionTransformer(np.load), "numpy.load"),
        (FunctionTransformer(mne.read_epochs), "read_epochs"),
        (FunctionTransformer(mne.Report), "Report"),
        (FunctionTransformer(Pipeline, kw_args={"memory": "folder"}), "Pipeline"),
        (FunctionTransformer(calibration_curve), "calibration_curve"),
        (np.array([None, calling("dump")], dtype=object), "stack_method_"),
        (FunctionTransformer(operator.methodcaller("tofile")), "operator"),
        (FunctionTransformer(LogisticRegression().fit), "bound method"),
        (CountVectorizer(input="filename"), "read files"),
        (make_pipeline(LogisticRegression(), memory="folder"), "memory"),
        (calling("tofile"), "stack_method_"),
    ],
)
def test_whatever_could_reach_a_file_or_code_is_not_opened(held, named):
    with pytest.raises(InputError, match=named):
        unpack(skops.io.dumps(held))


@pytest.mark.parametrize(
    "names",
    [
        {"__class__": "mean", "__module__": "bystander"},
        {"__class__": "bystander:mean", "__module__": "plug-in"},
        {"__class__": "partial", "__module__": "sklearn.metrics._scorer"},
        {"__class__": "pack", "__module__": "rolandic.core.decoding.own.archive"},
    ],
)
def test_a_name_in_a_file_imports_nothing(names, tmp_path, monkeypatch):
    (tmp_path / "bystander.py").write_text("def mean(x): return x")
    monkeypatch.syspath_prepend(tmp_path)
    was = json.dumps({"__class__": "mean", "__module__": "numpy"})[1:-1]
    with pytest.raises(InputError, match=names["__class__"].split(":")[0]):
        unpack(edited(pack(FunctionTransformer(np.mean)), was, json.dumps(names)[1:-1]))
    assert "bystander" not in sys.modules


def test_a_checked_value_cannot_stand_for_an_unchecked_one():
    packed = pack({"first": "one", "second": None})
    with ZipFile(BytesIO(packed)) as archive:
        first, second = json.loads(archive.read("schema.json"))["content"].values()
    with pytest.raises(ValueError, match="one number"):
        unpack(edited(packed, json.dumps(second), json.dumps(second | {"__id__": first["__id__"]})))


def cubed(windows):
    return windows**3


def test_a_function_of_ones_own_opens_only_where_it_is_loaded():
    packed = pack(FunctionTransformer(cubed))
    assert unpack(packed).func is cubed
    user_code._PARTS.clear()
    with pytest.raises(InputError, match=r"cubed.*test_archive.*`plugins=`"):
        unpack(packed)


def test_a_lambda_is_refused_before_it_is_lost():
    with pytest.raises(InputError, match=r"lambda.*def"):
        pack(FunctionTransformer(lambda x: x))
