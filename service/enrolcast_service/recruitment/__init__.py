"""Routes that fit and forecast recruitment."""
