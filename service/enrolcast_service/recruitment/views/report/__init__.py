"""The report: what it says, and its two forms, a page to print and a workbook."""
