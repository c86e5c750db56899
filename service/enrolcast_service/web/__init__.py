"""The web page, and the chart element that portals embed."""
