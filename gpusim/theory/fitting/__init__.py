"""Rates by maximum likelihood, from a log of incidents."""
