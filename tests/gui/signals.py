"""Small files of noise, for a test to put a fault into."""

import numpy as np

RATE_HZ = 250


def noise(labels):
    rng = np.random.default_rng(0)
    return {label: rng.normal(0, 8, 40 * RATE_HZ) for label in labels}


def save_table(path, columns_uv):
    table = np.column_stack([np.arange(40 * RATE_HZ) / RATE_HZ, *columns_uv.values()])
    np.savetxt(path, table, "%.3f", ",", header=",".join(["time", *columns_uv]), comments="")
    return path
