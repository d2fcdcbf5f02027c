"""Which hosts to patch, or links to cut: the parts behind `harden`."""
