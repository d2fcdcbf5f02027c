"""Graphs in and out: files, generator specs, networkx graphs and scipy matrices."""
