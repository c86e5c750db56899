"""Response-adaptive allocation and inference after it. The rules are in `enrolcast.allocation.rules`."""

from enrolcast.allocation.asymptotic import sample_size
from enrolcast.allocation.comparison import Scenario, compare_rules
from enrolcast.allocation.inference import infer
from enrolcast.allocation.play_the_winner import conditional_test, sampling_distribution
from enrolcast.allocation.prediction import Conclusion, predict_conclusion
from enrolcast.allocation.progress import ArmCounts, Event, next_patient, replay, restore
from enrolcast.allocation.simulation import Delay

__all__ = [
    "ArmCounts",
    "Conclusion",
    "Delay",
    "Event",
    "Scenario",
    "compare_rules",
    "conditional_test",
    "infer",
    "next_patient",
    "predict_conclusion",
    "replay",
    "restore",
    "sample_size",
    "sampling_distribution",
]
