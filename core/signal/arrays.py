"""Array types. A signal is always (samples, channels): time runs down the first axis."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
RawArray = NDArray[np.floating]
"""Values as a source sent them: float32 or float64, in the source's own units."""

Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]
"""How a record stores numbers. An array is accepted in their place."""
