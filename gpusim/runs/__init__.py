"""Long runs: what is left to do, and the directory in which the rest is saved."""
