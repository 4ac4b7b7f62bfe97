"""The hand on the subject's screen: one skeleton, in skin or as a robot, drawn with NumPy."""
