"""A user's own model: a scikit-learn classifier, or a network in ONNX."""
