"""Answers for the process itself, with no approximation."""
