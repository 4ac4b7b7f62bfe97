"""An array, its axes and its labels, whether it came from MATLAB, NumPy, a table or a folder."""
