"""Graphs made from specs. A spec gives the same graph on every machine."""
