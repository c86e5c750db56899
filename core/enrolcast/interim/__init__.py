"""Interim monitoring of binary outcomes, after Benskaim and Nouasra's account of the methods."""

from enrolcast.interim.adaptive_design import (
    AdaptivePlan,
    adaptive_boundaries,
    calibrate_adaptive_design,
    simulate_adaptive_design,
)
from enrolcast.interim.calibration import Calibration, Candidate, Search, calibrate
from enrolcast.interim.design import Evaluation, Look, Plan, evaluate_design
from enrolcast.interim.hypotheses import FINAL_ANALYSIS, Counts, Hypothesis, Thresholds
from enrolcast.interim.monitoring import (
    Prediction,
    predictive_probability,
    prior_notices,
)
from enrolcast.interim.performance import Performance, Properties, Scenarios, StopRegion
from enrolcast.interim.randomisation import AdaptivePrediction, Randomisation, adaptive_predictive_probability
from enrolcast.interim.significance import (
    BinomialTest,
    Bonferroni,
    MarginTests,
    RandomisedTest,
    binomial_test,
    bonferroni,
    margin_tests,
    randomised_test,
)
from enrolcast.interim.sizing import (
    Assurance,
    DiscreteEffect,
    ExactDesign,
    NormalEffect,
    SampleSize,
    UniformEffect,
    assurance,
    expected_power,
    one_arm_size,
    two_means_size,
    two_rates_size,
)

__all__ = [
    "FINAL_ANALYSIS",
    "AdaptivePlan",
    "AdaptivePrediction",
    "Assurance",
    "BinomialTest",
    "Bonferroni",
    "Calibration",
    "Candidate",
    "Counts",
    "DiscreteEffect",
    "Evaluation",
    "ExactDesign",
    "Hypothesis",
    "Look",
    "MarginTests",
    "NormalEffect",
    "Performance",
    "Plan",
    "Prediction",
    "Properties",
    "Randomisation",
    "RandomisedTest",
    "SampleSize",
    "Scenarios",
    "Search",
    "StopRegion",
    "Thresholds",
    "UniformEffect",
    "adaptive_boundaries",
    "adaptive_predictive_probability",
    "assurance",
    "binomial_test",
    "bonferroni",
    "calibrate",
    "calibrate_adaptive_design",
    "evaluate_design",
    "expected_power",
    "margin_tests",
    "one_arm_size",
    "predictive_probability",
    "prior_notices",
    "randomised_test",
    "simulate_adaptive_design",
    "two_means_size",
    "two_rates_size",
]
