"""What can be said without simulating. Nothing here imports the engine."""
