"""Allocation a patient at a time in plain Python, straight from each rule's description."""

import heapq
import math
from collections import Counter


def _split(arm, preference):
    others = [0 if index == arm else value for index, value in enumerate(preference)]
    return [value / sum(others) for value in others]


class Trial:
    """`allocate` returns (arm, immigration draws); `chances` is what it used, unless balls are dropped."""

    def __init__(self, name, arms, **settings):
        self.name, self.arms, self.settings = name, range(arms), settings
        self.given, self.won, self.lost = ([0] * arms for _ in range(3))
        self.balls = [settings.get("initial_balls", 1)] * arms
        self.chances, self.unused = [1 / arms] * arms, []

    def _estimates(self, extra):
        return [(self.won[arm] + 1) / (self.won[arm] + self.lost[arm] + extra) for arm in self.arms]

    def _refill(self):
        if self.name == "drop-the-loser":
            return [1 for _ in self.arms]
        rates = self._estimates(2)
        target = {
            "inverse-failure-rate": [1 / (1 - p) for p in rates],
            "square-root": [math.sqrt(p) for p in rates],
            "bai-hu-shen": [p * (sum(rates) - p) / (1 - p) for p in rates],
        }[self.settings.get("target", "inverse-failure-rate")]
        return [self.settings.get("refill_balls", 2) * value / sum(target) for value in target]

    def _draw_and_drop(self, random):
        for immigrations in range(1000):
            urn = [*(max(count, 0) for count in self.balls), self.settings.get("immigration_balls", 1)]
            [arm] = random.choices(range(len(urn)), urn)
            if arm in self.arms:
                self.balls[arm] -= 1
                return arm, immigrations
            self.balls = [count + more for count, more in zip(self.balls, self._refill(), strict=True)]
        raise AssertionError("no arm's ball came out")

    def _follow(self):
        estimated = self.name == "constant-linear" and self.settings.get("split") != "equal"
        preference = self._estimates(1) if estimated else [1 for _ in self.arms]
        goal = [value / sum(preference) for value in preference]
        if self.unused:
            arm, success = self.unused.pop()
            kept = self.settings.get("winner_weight", 1)
            kept = kept if success else 1 - kept
            goal = [(1 - kept) * part for part in _split(arm, preference)]
            goal[arm] = kept
        memory = self.settings.get("memory", 0)
        return [memory * old + (1 - memory) * new for old, new in zip(self.chances, goal, strict=True)]

    def _block(self):
        if not self.unused:
            self.unused = list(self.arms) * self.settings["per_block"]
        return [self.unused.count(arm) / len(self.unused) for arm in self.arms]

    def allocate(self, random):
        if self.name.endswith("drop-the-loser"):
            return self._draw_and_drop(random)
        if self.name in ("play-the-winner", "constant-linear", "list"):
            self.chances = self._follow()
        elif "per_block" in self.settings:
            self.chances = self._block()
        else:
            self.chances = [count / sum(self.balls) for count in self.balls]
        [arm] = random.choices(self.arms, self.chances)
        if "per_block" in self.settings:
            self.unused.remove(arm)
        return arm, None

    def respond(self, arm, success):
        (self.won if success else self.lost)[arm] += 1
        if self.name in ("play-the-winner", "constant-linear") or (self.name == "list" and success):
            self.unused.append((arm, success))
        elif self.name == "drop-the-loser":
            self.balls[arm] += success
        elif self.name in ("randomised-play-the-winner", "wei-urn", "andersen-faries-tamura", "bai-hu-shen"):
            rates = self.settings.get("known_rates") or self._estimates(1)
            preferences = {"andersen-faries-tamura": self.balls, "bai-hu-shen": rates}
            parts = _split(arm, preferences.get(self.name, [1 for _ in self.arms]))
            added = self.settings.get("winner_balls", 1), self.settings.get("loser_balls", 0)
            own, others = added if success else added[::-1]
            self.balls = [count + others * part for count, part in zip(self.balls, parts, strict=True)]
            self.balls[arm] += own

    def run(self, rates, patients, random, delays=None):
        """Yields ("allocated", arm, immigration draws) and ("responded", arm, success).

        Patients come one a day on average, and `delays` are each arm's mean days to a response.
        """
        now, due = 0.0, []
        for _ in range(patients):
            arm, immigrations = self.allocate(random)
            self.given[arm] += 1
            yield "allocated", arm, immigrations
            wait = random.expovariate(1 / delays[arm]) if delays else 0
            heapq.heappush(due, (now + wait, arm, random.random() < rates[arm]))
            now += random.expovariate(1)
            while due and due[0][0] <= now:
                _, arm, success = heapq.heappop(due)
                self.respond(arm, success)
                yield "responded", arm, success


def every_ending(patients, first_arm_chance, success_chance):
    """{(s₁, f₁, s₂, f₂): chance} for two arms, by following every sequence of arms and responses.

    `first_arm_chance(counts, latest)` is the rule; `latest` is (arm, success), or None at the start.
    """
    endings = Counter()

    def follow(counts, latest, chance):
        if sum(counts) == patients:
            endings[counts] += chance
            return
        first = first_arm_chance(counts, latest)
        for arm, arm_chance in enumerate((first, 1 - first)):
            rate = success_chance(arm, counts)
            for success in (True, False) if arm_chance else ():
                after = tuple(n + (cell == 2 * arm + (not success)) for cell, n in enumerate(counts))
                follow(after, (arm, success), chance * arm_chance * (rate if success else 1 - rate))

    follow((0, 0, 0, 0), None, 1.0)
    return endings


def play_the_winner(first=0.5):
    return lambda _, latest: first if latest is None else float((latest[0] == 0) == latest[1])


def urn(first_balls=1, second_balls=1):
    return lambda n, _: (first_balls + n[0] + n[3]) / (first_balls + second_balls + sum(n))
