"""Forecasts for a trial that has not started (Minois 2016, §3.1)."""

from enrolcast.recruitment.feasibility.forecast import Feasibility, Plan, feasibility
from enrolcast.recruitment.feasibility.hypotheses import Hypothesis, NewHypothesis, SharedHypothesis

__all__ = ["Feasibility", "Hypothesis", "NewHypothesis", "Plan", "SharedHypothesis", "feasibility"]
