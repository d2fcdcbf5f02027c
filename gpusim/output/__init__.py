"""Results out: CSV files and plots."""
