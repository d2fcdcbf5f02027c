"""Each option's default, check and help text, once. Nothing here loads numpy."""
