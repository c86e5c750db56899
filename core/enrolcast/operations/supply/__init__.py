"""Patients by arm and place under permuted blocks, and the supply that they need (Minois 2016, §3.2.1)."""

from enrolcast.operations.supply.blocks import Blocks
from enrolcast.operations.supply.forecast import SupplyForecast, SupplyPlan, forecast_supply

__all__ = ["Blocks", "SupplyForecast", "SupplyPlan", "forecast_supply"]
