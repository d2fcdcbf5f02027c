"""Text, HTML and pictures of a result, and progress."""
