"""Tables as people save them: the one reader behind every side file."""
