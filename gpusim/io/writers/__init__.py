"""Graphs out, in forms that gpusim and other tools read back the same."""
