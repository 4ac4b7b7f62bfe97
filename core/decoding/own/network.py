"""A trained network in ONNX, as a read-out.

Only ONNX's standard operators are run, on weights that the graph itself holds: external data would
read files, and a runtime's own operators can load libraries.
"""

from base64 import b64decode
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from rolandic.core.decoding.own.readout import MAX_PAYLOAD_BYTES, OwnReadout, cause_of, softmax
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, IntArray

_DOMAINS = ("", "ai.onnx", "ai.onnx.ml")
_FLOATS = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}
_RESHAPES = ("Cast", "Flatten", "Identity", "Reshape", "Squeeze", "Unsqueeze")
Output = Literal["logits", "probabilities"]


class NetworkReadout(OwnReadout):
    """The network takes a window, and gives a value for each class, or one for two classes."""

    libraries = ("onnxruntime",)

    kind: Literal["onnx"] = "onnx"
    outputs: tuple[str, ...]
    """`classes`, in the network's order. A lone value speaks for the second."""
    output: Output
    unit_uv: PositiveFloat = 1.0
    """The unit in which it takes the signal."""

    @model_validator(mode="after")
    def _same_classes(self) -> Self:
        if sorted(self.outputs) != sorted(self.classes):
            raise ValueError("the network's outputs must be the classes")
        return self

    def load(self) -> "_Classes":
        with reported("The model's network"):
            return _Classes(Network(b64decode(self.payload), self.shape), self)


class Network:
    """A graph that is checked, and ready to run on one thread, so that its sums have one order."""

    def __init__(self, graph: bytes, shape: tuple[int, int]) -> None:
        import onnx
        import onnxruntime

        model = onnx.load_model_from_string(graph)
        _check_contents(model)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        options.add_session_config_entry("session.load_model_format", "ONNX")
        onnxruntime.disable_telemetry_events()
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        inputs = self._session.get_inputs()
        outputs = [one.name for one in self._session.get_outputs() if one.type in _FLOATS]
        if len(inputs) != 1 or inputs[0].type not in _FLOATS or not outputs:
            raise InputError(
                "The network must have one input and an output that are tensors of floats, and has "
                f"the inputs {', '.join(f'{one.name} {one.type}' for one in inputs):.200}. "
                "Export it so that it takes a window and gives the classes' scores."
            )
        self._input, self._type, self._output = inputs[0].name, _FLOATS[inputs[0].type], outputs[0]
        self._shape = _input_shape(inputs[0].shape, shape)
        self.ends_in_sigmoid = _last_operator(model, self._output) == "Sigmoid"

    def run(self, windows: FloatArray) -> FloatArray:
        """Return (windows, outputs). One at a time, since most exports fix the batch's size."""
        inputs = (window.astype(self._type).reshape(self._shape) for window in windows)
        rows = [self._session.run([self._output], {self._input: x})[0].ravel() for x in inputs]
        return np.array(rows, dtype=np.float64)


class _Classes:
    def __init__(self, network: Network, stored: NetworkReadout) -> None:
        self._network, self._stored = network, stored
        self._columns = [stored.outputs.index(name) for name in stored.classes]

    def probabilities(self, windows: FloatArray) -> FloatArray:
        p = self._network.run(windows / self._stored.unit_uv)
        if self._stored.output == "logits":
            p = softmax(p)
        return (np.hstack((1 - p, p)) if p.shape[1] == 1 else p)[:, self._columns]

    def update(self, windows: FloatArray, labels: IntArray) -> None:
        pass

    def updated_payload(self) -> None:
        return None


def read_graph(path: Path) -> bytes:
    """Return a file's graph as one piece, with the weights that its exporter put beside it."""
    import onnx
    import onnx.inliner

    if not path.is_file():
        raise InputError(f"There is no file {path}. Give the path of an ONNX file.")
    if path.stat().st_size > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"{path.name} is over the limit of {MAX_PAYLOAD_BYTES >> 20} MiB, since every "
            "recording holds a copy. Use a smaller network."
        )
    model = onnx.load(path, format="protobuf")  # It refuses data outside the file's folder.
    return bytes(onnx.inliner.inline_local_functions(model).SerializeToString())


@contextmanager
def reported(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"{what} needs onnx and onnxruntime. Install them: pip install onnx onnxruntime"
        ) from error
    except Exception as error:
        raise InputError(
            f"{what} cannot be run ({cause_of(error)}). Export it to ONNX again, for an input of "
            "(1, channels, samples)."
        ) from error


def _check_contents(message: Any) -> None:
    """Look through every part of a model: tensors and nodes also lie in attributes' graphs."""
    kind = message.DESCRIPTOR.name
    if kind == "TensorProto":
        if message.data_location or message.external_data:
            raise InputError(
                "The network takes weights from another file, and a model may read none. "
                "Make the model again with `from_onnx`."
            )
        return
    if kind == "NodeProto" and message.domain not in _DOMAINS:
        raise InputError(
            f"The network's operator {message.domain:.60}.{message.op_type:.60} is not of ONNX's "
            "standard, and so is not run. Export the network with standard operators alone."
        )
    for field, value in message.ListFields():
        if field.message_type is not None:
            for part in [value] if hasattr(value, "ListFields") else value:
                _check_contents(part)


def _input_shape(declared: list[Any], window: tuple[int, int]) -> tuple[int, ...]:
    """Return the window's shape with the network's axes of length 1. A free axis fits anything."""
    n_channels, n_samples = window
    layouts = [
        (1, n_channels, n_samples),
        (1, 1, n_channels, n_samples),
        (1, n_channels, n_samples, 1),
        (1, n_channels, 1, n_samples),
        window,
        (1, n_channels * n_samples),
    ]
    for layout in layouts:
        pairs = zip(declared, layout, strict=False)
        fits = all(not isinstance(size, int) or size == given for size, given in pairs)
        if not declared or (len(declared) == len(layout) and fits):
            return layout
    raise InputError(
        f"The network takes {tuple(declared)}, and a window is {layouts[0]}: one of {n_channels} "
        f"channels by {n_samples} samples. Correct `channels=`, `rate_hz=` or `window_s=`, or "
        "export it for that shape."
    )


def _last_operator(model: Any, output: str) -> str:
    """Return the operator that computed an output's values."""
    for node in reversed(model.graph.node):  # They are sorted, from the input to the output.
        if output in node.output:
            if node.op_type not in _RESHAPES:
                return str(node.op_type)
            output = node.input[0]
    return ""
