"""One reader for each file format. Each gives a Listing; `detect` chooses between them."""
