"""One reader for each file format. Each gives sheets: numbered rows of text."""
