"""From tallies to estimates, and the result objects that users hold."""
