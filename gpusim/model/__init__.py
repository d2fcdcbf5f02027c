"""The process: a graph with its multipliers, and the rates at which it runs."""
