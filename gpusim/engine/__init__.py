"""From a model to tallies: job → plan → back end → tally."""
