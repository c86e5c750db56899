"""Writes events.json and follow-up.json: the example trial, with invented events, losses and deaths."""

import json
from datetime import date

import numpy as np

from examples.simulate_trial import AS_OF, FOLDER, on, one_row_a_line


def main() -> None:
    rng = np.random.default_rng(11)
    trial = json.loads((FOLDER / "trial.json").read_text())
    deaths = []
    for index, row in enumerate(trial["patients"]):
        enrolled = (date.fromisoformat(row["enrolled_on"]) - AS_OF).days
        event, loss = enrolled + np.rint([560 * rng.weibull(1.1), rng.exponential(4000)])
        last_visit = -(-enrolled % 28)
        if loss < event and loss <= last_visit:
            row["lost_on"] = on(loss)
        elif event <= last_visit:
            row["event_on"] = on(event)
            if (death := event + 1 + np.rint(rng.exponential(400))) <= 0:
                deaths.append({"patient": index, "state": "dead_after_relapse", "entered_on": on(death)})
        else:
            row["last_seen_on"] = on(last_visit)
    events = {"target_events": 300, "target": 600, "deadline": "2026-09-30"}
    follow_up = {"target": 600, "follow_up_days": 728, "visit_days": [0, 28, 56], "visit_every_days": 84}
    (FOLDER / "events.json").write_text(one_row_a_line({**events, "trial": trial}))
    (FOLDER / "follow-up.json").write_text(
        one_row_a_line({**follow_up, "multi_state": {"moves": deaths}, "trial": trial})
    )


if __name__ == "__main__":
    main()
