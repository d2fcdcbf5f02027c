"""Uniformization: every clock ticks, whatever the state."""
