"""The places where a plan can run. None of them knows of files."""
