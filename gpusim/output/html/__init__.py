"""Results as HTML: the page of `report`, and every result's view in a notebook."""
