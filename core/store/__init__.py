"""Subjects, their models and their records on disk."""
