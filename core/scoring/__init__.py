"""Statistics: chance levels, confidence intervals, p-values and r²."""
