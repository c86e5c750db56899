"""From sheets of text to tables in which every column is accounted for."""
