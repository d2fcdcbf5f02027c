"""The questions that users ask, each answered by one public function."""
