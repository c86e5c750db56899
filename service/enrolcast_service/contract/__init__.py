"""What features are made of: operations, base schemas, parsing, limits, problems and views."""
