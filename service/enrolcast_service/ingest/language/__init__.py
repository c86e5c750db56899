"""What headings, statuses, dates and place names mean, in any language or vendor's words."""
