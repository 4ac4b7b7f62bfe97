"""A fitted classifier as bytes and back, by skops: data and names, with no pickle and no code.

A class or function of the user's own is stored under its name alone, and is looked up among those
that `user_code` has loaded. Nothing that a file names is imported.
"""

import hashlib
import json
import sys
from collections.abc import Iterator
from inspect import isclass, isroutine
from io import BytesIO
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from rolandic.core.decoding.own.readout import cause_of
from rolandic.core.decoding.own.trusted import is_banned, is_trusted, unsafe_attribute
from rolandic.core.errors import InputError
from rolandic.core.user_code import Part, find_part, home_of, trust

_SCHEMA = "schema.json"
_OWN = "plug-in"
"""Stands for the module of a user's part, whose name is then `HOME:NAME`."""
_MAX_UNPACKED_BYTES = 256 << 20
_ATTRIBUTE_LOADERS = ("MethodNode", "OperatorFuncNode")
"""These reach any attribute of an object, and from there anything at all."""
_NOT_OPENED = "The model's classifier is not opened, since {}. Use another."
Node = dict[str, Any]


def __getattr__(name: str) -> Part:
    """skops takes a class from a module, so this module offers the user's parts."""
    home, colon, own_name = name.rpartition(":")
    if not (colon and (part := find_part(home, own_name))):
        raise AttributeError(name)
    return part


def pack(classifier: Any) -> bytes:
    """Return the same bytes for the same classifier. This process then trusts its parts."""
    from skops.io import dumps, get_untrusted_types

    try:
        dumped = dumps(classifier)
        untrusted = {*get_untrusted_types(data=dumped)}
    except Exception as error:
        raise InputError(
            f"The classifier cannot be saved without pickle ({cause_of(error)}). Let its "
            "__getstate__ return only arrays, numbers and estimators, or export it to ONNX."
        ) from error
    schema, files = _unzipped(dumped)
    given, numbers, kept = _parts_given(classifier), dict[int, int](), dict[str, bytes]()
    for node in _nodes(schema):
        if why := _refusal(node):
            raise InputError(f"The classifier cannot be saved, since {why}. Do without that.")
        _mend_mne_info(node)
        module, name = node["__module__"], node["__class__"]
        if f"{module}.{name}" in untrusted and not _is_trusted(node):
            part = given.get((module, name)) or getattr(sys.modules.get(module), name, None)
            if part is None or not name.isidentifier():
                raise InputError(
                    f"The classifier holds {name}, which cannot be found again by its name. "
                    "Define it with def or class, at the top level of its file."
                )
            trust(part)
            node |= {"__module__": _OWN, "__class__": f"{home_of(module)}:{name}"}
        # skops numbers objects and names files by their address in memory.
        if "__id__" in node:
            node["__id__"] = numbers.setdefault(node["__id__"], len(numbers) + 1)
        if "file" in node:
            content = files[node["file"]]
            node["file"] = hashlib.sha256(content).hexdigest()[:24]
            kept[node["file"]] = content
    return _zipped(schema, kept, ZIP_DEFLATED)


def unpack(packed: bytes) -> Any:
    from skops.io import get_untrusted_types, loads

    schema, files = _unzipped(packed)
    own, seen = set(), dict[int, Any]()
    for node in _nodes(schema):
        # skops takes a second node of one number for the first, which would dodge these checks.
        content = _unnumbered(node)
        if "__id__" in node and seen.setdefault(node["__id__"], content) != content:
            raise ValueError("two of its objects have one number")
        if why := _refusal(node):
            raise InputError(_NOT_OPENED.format(why))
    for node in _nodes(schema):
        if node["__module__"] == _OWN:
            home, _, name = node["__class__"].rpartition(":")
            if find_part(home, name) is None:
                raise InputError(_needs_plugin(home, name))
            node |= {"__module__": __name__, "__class__": f"{home}:{name}"}
            own.add(f"{__name__}.{home}:{name}")
    checked = _zipped(schema, files)
    untrusted = get_untrusted_types(data=checked)
    named = [(f"{node['__module__']}.{node['__class__']}", node) for node in _nodes(schema)]
    foreign = {*untrusted} - own
    refused = {path for path, node in named if path in foreign and not _is_trusted(node)}
    if refused := refused | (foreign - dict(named).keys()):
        raise InputError(
            f"The model's classifier names {min(refused):.100}, which is not among the parts of "
            "scikit-learn, pyRiemann and MNE that are opened. If it was made with other versions "
            "of those, install them; otherwise use another model."
        )
    classifier = loads(checked, trusted=untrusted)
    if name := unsafe_attribute(classifier):
        raise InputError(_NOT_OPENED.format(f"its {name} could lead to a file or to any method"))
    return classifier


def _is_trusted(node: Node) -> bool:
    as_value = node["__loader__"] in ("FunctionNode", "TypeNode")
    return is_trusted(node["__module__"], node["__class__"], as_value=as_value)


def _mend_mne_info(node: Node) -> None:
    """skops would fill MNE's `Info` key by key, which that forbids. Make it from a dict instead."""
    if node["__module__"] != "mne._fiff.meas_info":
        return
    if node["__class__"] == "MNEBadsList":
        node |= {"__module__": "builtins", "__class__": "list"}
    elif node["__loader__"] == "DictNode":
        items = {key: node.pop(key) for key in ("content", "key_types")}
        plain = {"__module__": "builtins", "__class__": "dict", "__loader__": "DictNode", **items}
        arguments = {"__module__": "builtins", "__class__": "tuple", "__loader__": "TupleNode"}
        node |= {"__loader__": "ConstructorFromReduceNode", "content": arguments}
        node["content"]["content"] = [plain]


def _unnumbered(state: Any) -> Any:
    if isinstance(state, dict):
        is_node = isinstance(state.get("__loader__"), str)
        return {k: _unnumbered(v) for k, v in state.items() if not (is_node and k == "__id__")}
    return [_unnumbered(item) for item in state] if isinstance(state, list) else state


def _needs_plugin(home: str, name: str) -> str:
    return (
        f'The model\'s classifier holds "{name:.80}" from {home:.80}, and a model brings no code '
        "with it. Name the file that defines it with `plugins=`."
    )


def _refusal(node: Node) -> str:
    if node["__loader__"] in _ATTRIBUTE_LOADERS:
        return f"it holds a bound method or an operator ({node['__class__']:.80})"
    if is_banned(node["__module__"], node["__class__"]):
        return f"{node['__class__']:.80} can read files"
    if node["__loader__"] == "DictNode":  # skops calls each key's type while it loads.
        kinds = node["key_types"]
        is_list = (kinds["__loader__"], kinds["__class__"]) == ("ListNode", "list")
        if not (is_list and all(one["__loader__"] == "TypeNode" for one in kinds["content"])):
            return "a dictionary's keys are computed"
    return ""


def _parts_given(classifier: Any) -> dict[tuple[str, str], Part]:
    """Return its steps' classes and functions: no module holds one made inside a function."""
    settings = classifier.get_params().values() if hasattr(classifier, "get_params") else ()
    parts = (x if isclass(x) or isroutine(x) else type(x) for x in (classifier, *settings))
    return {(getattr(part, "__module__", ""), part.__name__): part for part in parts}


def _nodes(state: Any) -> Iterator[Node]:
    if isinstance(state, dict) and isinstance(state.get("__loader__"), str):
        yield state
    if isinstance(state, dict | list | tuple):
        for child in state.values() if isinstance(state, dict) else state:
            yield from _nodes(child)


def _unzipped(packed: bytes) -> tuple[Node, dict[str, bytes]]:
    with ZipFile(BytesIO(packed)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"The classifier takes over {_MAX_UNPACKED_BYTES >> 20} MiB. Use a smaller one."
            )
        files = {name: archive.read(name) for name in archive.namelist()}
    return json.loads(files.pop(_SCHEMA)), files


def _zipped(schema: Node, files: dict[str, bytes], compression: int | None = None) -> bytes:
    with ZipFile(buffer := BytesIO(), "w") as archive:
        for name, content in {_SCHEMA: json.dumps(schema).encode(), **files}.items():
            archive.writestr(ZipInfo(name), content, compression)  # A ZipInfo has a fixed date.
    return buffer.getvalue()
