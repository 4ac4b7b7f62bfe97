"""A model at work during a run, and the learners that refit it."""
