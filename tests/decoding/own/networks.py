"""Small ONNX graphs, built without a training library."""

import numpy as np
import onnx
from onnx import helper, numpy_helper


def log_power_graph(weights, n_samples, *, last=None, shape=None):
    """Return the network `weights` · log(mean square of each channel), then the operator `last`."""
    weights = np.array(weights, dtype=np.float32)
    shape = shape or ["batch", weights.shape[1], n_samples]
    nodes = [
        helper.make_node("Reshape", ["x", "shape"], ["window"]),
        helper.make_node("Mul", ["window", "window"], ["squares"]),
        helper.make_node("ReduceMean", ["squares"], ["power"], axes=[2], keepdims=0),
        helper.make_node("Log", ["power"], ["log"]),
        helper.make_node("MatMul", ["log", "weights"], ["scores"]),
        helper.make_node(last or "Identity", ["scores"], ["last"]),
        helper.make_node("Identity", ["last"], ["y"]),
    ]
    graph = helper.make_graph(
        nodes,
        "log power",
        [helper.make_tensor_value_info("x", onnx.TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info("y", onnx.TensorProto.FLOAT, None)],
        [
            numpy_helper.from_array(weights.T.copy(), "weights"),
            numpy_helper.from_array(np.array([1, weights.shape[1], -1], dtype=np.int64), "shape"),
        ],
    )
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
