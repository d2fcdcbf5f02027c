"""Runs the real kernel sources on the host, behind a stand-in for CuPy's device calls."""
