"""The charts, tables and words that the recruitment routes share."""
