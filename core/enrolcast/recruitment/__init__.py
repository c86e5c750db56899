"""The Poisson-gamma model of recruitment and the forecasts made from it."""
