"""The event-driven method: only compromised nodes and the outside have clocks."""
