"""How far each member is from its peers in each counter, and how far would be too far.

A difference counts if it is large against the counter's noise, which a long window cannot wear down as
it does a standard error, and if the peers' own scatter makes it unlikely anywhere in the fleet.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import bdtrc, ndtri, stdtrit

from detectors.fleet.parameters import MIN_MEMBERS, FleetParameters
from detectors.fleet.profile import Profile
from detectors.fleet.summary import BLOCKS
from detectors.kernels import MAD_TO_SIGMA, Bools, Floats, filled, mean, median, ratio, samples_in

LENIENCE = 2 / 3  # of the least effect is enough for a member that the sign test rejects
_FULL_BLOCK = 12  # steps: with fewer in a block, or fewer blocks, slow noise has not shown its range
_UNSEEN_WANDER = 1.3  # nor has it quite in a whole window
_LARGEST_EFFECT = 1000  # stands for any difference from peers that have no noise
_NOISE_OF_A_COUNT = 0.4  # so that three times the noise is more than one count
_SPARSE = 0.4  # a counter is sparse if members are active in a smaller share of blocks
_BENIGN_SCATTER = 2  # times the noise: peers further apart than this are not quite alike
_UNLIKE_SCATTER = 4  # and beyond this not comparable; about 10 on the scale of Algorithm 2.1


class Effects(NamedTuple):
    """One way to differ, as counter × member arrays or ones that broadcast to that."""

    kind: Literal["level", "spread"]
    field: str  # of the block summaries, which shows when a difference began
    size: Floats  # signed: standard deviations for a level, a factor for a spread
    value: Floats
    peers: Floats
    clear: Bools  # enough to accuse
    likely: Bools  # enough if the sign test agrees


def chance_of_each(fleet: Profile, alpha: float) -> float:
    """Alpha is shared among all members and counters, both ways, and level and spread."""
    return alpha / (4 * max(1, int(samples_in(fleet.level).sum())))


def compare(
    fleet: Profile, block_steps: int, parameters: FleetParameters, strictness: float
) -> tuple[list[Effects], dict[int, str]]:
    """The effects, and the reasons for the counters that cannot be compared."""
    reporting = samples_in(fleet.level)
    chance = chance_of_each(fleet, parameters.alpha)
    fullness = np.maximum(fleet.blocks, 1) / BLOCKS * min(block_steps / _FULL_BLOCK, 1)
    caution = 1 / np.sqrt(fullness)
    # One count more or fewer is rounding, unless the peers have none at all.
    rounded = np.isfinite(fleet.resolution) & (fleet.fleet_level != 0)
    grain = np.where(rounded, np.minimum(fleet.resolution, 1), 0)
    fleet = fleet._replace(jitter=np.maximum(fleet.jitter, _NOISE_OF_A_COUNT * grain))

    level, unlike = _level(fleet, caution, strictness * parameters.min_effect, chance)
    least_ratio = parameters.min_spread_ratio**strictness
    effects = [
        level,
        _wider(fleet, caution, least_ratio, chance),
        _motion(fleet, caution, least_ratio, chance),
    ]

    moves = fleet.moving_blocks > np.maximum(2, fleet.blocks / 8)  # a reboot or two move the boot time
    objections = {
        "the members differ in it too widely to have a norm": unlike,
        "it never moves: a setting, not a behaviour": ~moves.any(axis=-1, keepdims=True),
        "it only rises or only falls: a clock or a running total": np.abs(fleet.fleet_slope) >= 0.9,
        f"fewer than {MIN_MEMBERS} members report it often enough": reporting < MIN_MEMBERS,
    }
    ignored = {
        int(counter): reason for reason, found in objections.items() for counter in np.flatnonzero(found)
    }
    eligible = moves & _beyond_rare_events(fleet, chance)
    eligible[list(ignored)] = False
    effects = [each._replace(clear=each.clear & eligible, likely=each.likely & eligible) for each in effects]
    return effects, ignored


def _level(fleet: Profile, caution: Floats, least: float, chance: float) -> tuple[Effects, Bools]:
    noise = np.hypot(fleet.jitter, fleet.wander)
    enough = least * np.hypot(fleet.jitter, _UNSEEN_WANDER * caution * fleet.wander)
    middle, scatter, peers = _peers(fleet.level, LENIENCE * enough)
    offset = fleet.level - middle
    distance = np.abs(offset)
    unlike = (scatter > _UNLIKE_SCATTER * noise) | (peers <= samples_in(fleet.level) / 2)
    # Few peers agree or disagree by chance. What is usual in all counters is a floor, worth two peers.
    usual = noise * np.fmin(median(np.where(unlike, np.nan, ratio(scatter, noise)).T), 1)
    pooled = np.sqrt(((peers - 1) * np.maximum(scatter, usual) ** 2 + 2 * usual**2) / (peers + 1))
    limit = _unlikely(pooled, peers, chance)
    # Scatter that noise cannot explain is known only from these peers.
    limit -= stdtrit(np.maximum(peers - 1, 1), chance) * np.maximum(scatter - _BENIGN_SCATTER * noise, 0)
    level = Effects(
        kind="level",
        field="level",
        size=ratio(offset, np.maximum(noise, distance / _LARGEST_EFFECT)),
        value=fleet.fleet_level + fleet.level,
        peers=fleet.fleet_level + middle,
        clear=distance > np.maximum(limit, enough),
        likely=distance > np.maximum(limit, LENIENCE * enough),
    )
    return level, unlike


def _wider(fleet: Profile, caution: Floats, least: float, chance: float) -> Effects:
    usual = np.maximum(np.maximum(fleet.jitter, median(fleet.spread)), fleet.spread / _LARGEST_EFFECT)
    factor = ratio(fleet.spread, usual)
    # Heavy tails and rare events make the spread of a block vary a good deal by itself.
    enough = np.log(np.maximum(least, 1 + 2 * caution * ratio(fleet.spread_wander, usual)))
    clear = _stands_out(np.log(np.maximum(factor, 0.5)), enough, chance)
    return Effects("spread", "spread", factor, fleet.spread, fleet.jitter, clear, clear)


def _motion(fleet: Profile, caution: Floats, least: float, chance: float) -> Effects:
    """The spread of the values themselves: the residuals of a stuck counter still move, with the fleet."""
    enough = np.maximum(np.log(least), 3 * caution * fleet.motion_wander)
    clear = _stands_out(fleet.motion, enough, chance) | _stands_out(-fleet.motion, enough, chance)
    # The ratio is wild unless the peers keep moving, and by more than the counter's resolution.
    clear &= (fleet.fleet_motion > fleet.resolution) & (
        median(ratio(fleet.active_blocks, fleet.blocks)) > 0.9
    )
    size = np.copysign(np.exp(np.abs(fleet.motion)), fleet.motion)
    value = fleet.fleet_motion * np.exp(fleet.motion)
    return Effects("spread", "motion", size, value, fleet.fleet_motion, clear, clear)


def _beyond_rare_events(fleet: Profile, chance: float) -> Bools:
    """Where a counter is mostly at rest, whether a member is active in more blocks than chance explains."""
    active, blocks = (
        count.sum(axis=-1, keepdims=True) - count for count in (fleet.active_blocks, fleet.blocks)
    )
    share = (active + 1) / (blocks + 2)  # among the other members
    beyond: Bools = share > _SPARSE
    rest = ~beyond
    beyond[rest] = bdtrc(fleet.active_blocks[rest] - 1, fleet.blocks[rest].astype(int), share[rest]) < chance
    return beyond


def _stands_out(log_ratio: Floats, enough: Floats, chance: float) -> Bools:
    large = log_ratio > enough
    if not large.any():
        return large
    middle, scatter, peers = _peers(log_ratio, enough)
    return large & (log_ratio - middle > _unlikely(np.fmax(scatter, median(scatter.T)), peers, chance))


def _peers(values: Floats, near: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, standard deviation and number of the members that are not outliers themselves."""
    distance = np.abs(values - median(values))
    trust = 1 - MIN_MEMBERS / np.maximum(samples_in(values), MIN_MEMBERS)  # the MAD of a handful says little
    peers = np.where(
        distance <= np.maximum(near, 3 * trust * MAD_TO_SIGMA * median(distance)), values, np.nan
    )
    middle, count = mean(peers), samples_in(peers).astype(float)
    squares = filled((peers - middle) ** 2).sum(axis=-1, keepdims=True)
    return middle, np.sqrt(squares / np.maximum(count - 1, 1)), count


def _unlikely(scatter: Floats, peers: Floats, chance: float) -> Floats:
    """The distance from the middle of its peers that a healthy member passes with this chance."""
    distance: Floats = -ndtri(chance) * scatter * np.sqrt(1 + 1 / np.maximum(peers, 1))
    return distance
