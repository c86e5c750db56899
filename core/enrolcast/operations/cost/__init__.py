"""What it will cost to finish a trial (Minois 2016, §3.4)."""

from enrolcast.operations.cost.forecast import CostForecast, forecast_cost
from enrolcast.operations.cost.prices import KINDS, Prices

__all__ = ["KINDS", "CostForecast", "Prices", "forecast_cost"]
