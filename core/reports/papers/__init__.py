"""The HTML reports of the five reproductions."""
