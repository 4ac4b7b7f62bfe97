"""Features: values computed from a window of signal."""
