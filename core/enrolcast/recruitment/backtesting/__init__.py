"""How forecasts made on earlier days would have fared."""
