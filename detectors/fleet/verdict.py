"""The verdict: who is suspect, from the blocks of a window and the sign test."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from detectors.fleet.effects import chance_of_each, compare
from detectors.fleet.fingerprint import Difference, Finding, findings
from detectors.fleet.parameters import MIN_MEMBERS, FleetParameters
from detectors.fleet.persistence import beyond_chance
from detectors.fleet.profile import profile
from detectors.fleet.summary import Summary
from detectors.kernels import Bools, Floats, has_sample

_FEWEST_BLOCKS = 3  # for a median to outvote one of them
_RECENT_BLOCKS = 6
_RECENT_STRICTNESS = 2


@dataclass(frozen=True)
class Judgement:
    """Arrays and lists have an entry for each member, in the order given."""

    p_values: dict[str, Floats]  # by test
    present: Bools  # false for a member that has stopped reporting, or not begun; it has no results
    suspect: Floats  # 1, 0, or NaN for no verdict
    since: Floats  # the step at which a suspect began to differ; NaN for the others
    since_or_earlier: Bools  # it already differed when the window began
    fingerprints: list[tuple[Difference, ...]]  # largest first; empty but for suspects
    dropped: dict[Hashable, str]  # the counters that Algorithm 2.1 keeps from the three tests, and why
    ignored: dict[Hashable, str]  # the counters that the verdict leaves out, and why
    no_verdict: str | None  # why no member has a verdict


@dataclass(frozen=True)
class Evidence:
    """What a run of blocks says. It goes by keys, so it holds when members come and go."""

    start: int
    block_steps: int
    found: dict[Hashable, list[Finding]] = field(default_factory=dict)  # for each member with enough samples
    ignored: dict[Hashable, str] = field(default_factory=dict)


def least_blocks(block_steps: int, parameters: FleetParameters) -> int:
    return max(_FEWEST_BLOCKS, -(-parameters.min_samples // block_steps))


def weigh(
    summaries: Sequence[Summary],
    start: int,
    block_steps: int,
    members: Sequence[Hashable],
    counters: Sequence[Hashable],
    parameters: FleetParameters,
) -> Evidence:
    """Weighs consecutive blocks, the first of which begins at step `start`."""
    evidence = Evidence(start, block_steps)
    least = least_blocks(block_steps, parameters)
    whole = profile(summaries, least)
    evidence.found.update((member, []) for member in compress(members, whole.blocks.max(axis=0) >= least))
    if not evidence.found:
        return evidence
    effects, ignored = compare(whole, block_steps, parameters, strictness=1)
    chance = chance_of_each(whole, parameters.alpha)
    effects = [beyond_chance(each, summaries, len(summaries), chance) for each in effects]
    reported = whole.blocks.sum(axis=-1) > 0
    evidence.ignored.update(
        (counters[index], why) for index, why in sorted(ignored.items()) if reported[index]
    )
    del whole

    # A median needs half of the window. The latest blocks, held to a higher bar, show a gross fault sooner.
    if len(summaries) > _RECENT_BLOCKS >= least:
        recent = profile(summaries[-_RECENT_BLOCKS:], _RECENT_BLOCKS - 1)
        for each in compare(recent, block_steps, parameters, _RECENT_STRICTNESS)[0]:
            each.clear[list(ignored)] = False
            effects.append(beyond_chance(each._replace(likely=each.clear), summaries, _RECENT_BLOCKS, chance))
    for each in effects:
        for member, finding in findings(each, summaries, counters):
            evidence.found.get(members[member], []).append(finding)
    return evidence


def decide(
    evidence: Evidence,
    p_values: dict[str, Floats],
    dropped: dict[Hashable, str],
    members: Sequence[Hashable],
    present: Bools,
    parameters: FleetParameters,
) -> Judgement:
    """Gives a verdict on each member that is `present` and has enough samples."""
    judged = present & np.array([member in evidence.found for member in members], bool)
    no_verdict = None
    if present.sum() < MIN_MEMBERS:
        no_verdict = f"too few members: {present.sum()} reporting, and a verdict needs {MIN_MEMBERS}"
    elif judged.sum() < MIN_MEMBERS:
        needed = least_blocks(evidence.block_steps, parameters) * evidence.block_steps
        no_verdict = f"too few samples: a verdict needs {needed} steps that {MIN_MEMBERS} members share"
    judged &= no_verdict is None

    since = np.full(len(members), np.nan)
    fingerprints: list[tuple[Difference, ...]] = [()] * len(members)
    for index in np.flatnonzero(judged).tolist():
        found = evidence.found[members[index]]
        if any(each.clear for each in found) or (found and p_values["sign"][index] <= parameters.alpha):
            first_block = min((not each.clear, each.first_block) for each in found)[1]
            since[index] = evidence.start + first_block * evidence.block_steps
            fingerprints[index] = _fingerprint(found)
    return Judgement(
        p_values={test: np.where(present, p, np.nan) for test, p in p_values.items()},
        present=present,
        suspect=np.where(judged, has_sample(since), np.nan),
        since=since,
        since_or_earlier=since == evidence.start,
        fingerprints=fingerprints,
        dropped=dict(dropped),
        ignored=dict(evidence.ignored),
        no_verdict=no_verdict,
    )


def _fingerprint(found: list[Finding]) -> tuple[Difference, ...]:
    """One difference a counter: a clear one if there is any, and its level before its spread."""
    chosen: dict[Hashable, Difference] = {}
    for each in sorted(found, key=lambda each: (not each.clear, each.difference.kind != "level")):
        chosen.setdefault(each.difference.counter, each.difference)
    return tuple(sorted(chosen.values(), key=lambda difference: -abs(difference.effect)))
