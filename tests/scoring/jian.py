"""The table of r² in Jian, Chen and McFarland 2017."""

import numpy as np

JIAN = {"derivation": ("monopolar", "laplacian"), "feature": ("bp", "plv", "combined")}


def read_table(public_data):
    path = public_data.parent / "papers" / "jian-2017-table-1.csv"
    return np.abs(np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]).reshape(18, 2, 3)
