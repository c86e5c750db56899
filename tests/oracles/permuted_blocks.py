"""Randomisation by permuted blocks, one envelope at a time."""

from collections import defaultdict

import numpy as np


def randomise(request, past, future, rng):
    """From patients' centres in order: the future ones by centre and arm, and all of them by arm."""
    centres, ratio = request["trial"]["centres"], [arm["ratio"] for arm in request["arms"]]
    block = [arm for arm, part in enumerate(ratio) for _ in range(part * request["block_size"] // sum(ratio))]
    field = {"centre": "id", "country": "country", "none": None}[request["stratified_by"]]
    envelopes = defaultdict(list)

    def arm_at(centre):
        left = envelopes[centres[centre].get(field)]
        if not left:
            left += block
            rng.shuffle(left)
        return left.pop()

    before = np.bincount([arm_at(centre) for centre in past], minlength=len(ratio))
    further = np.zeros((len(centres), len(ratio)), int)
    for centre in future:
        further[centre, arm_at(centre)] += 1
    return further, before + further.sum(axis=0)
