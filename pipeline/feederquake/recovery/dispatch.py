"""One earthquake's restoration, event by event.

A trial's faults cut the forest into blocks, and only those are visited: its cost follows its repairs and
not the size of the network.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit

from feederquake.geo import Array
from feederquake.recovery.ordering import leader, least_outage_order, usual_order

SERVED, LOAD, PRIORITY = range(3)  # the columns of weights
REPAIRS, MANHOURS, FINISH, TARGET, SERVED_HOURS, LOAD_HOURS, PERIOD_HOURS = range(7)  # the columns of totals
_AFTER_LINES = 1e9  # so that crews look for a way round a substation that is out


class Grid(NamedTuple):
    """By node of the topology's forest, unless said otherwise."""

    end: Array
    beyond: Array  # weights at and beyond the node
    manhours: Array  # of one repair
    tap: Array  # behind a fuse or recloser
    breaker_of: Array  # the substation whose breaker this is, or -1
    links: Array
    zone: Array
    zone_end: Array  # by zone
    zone_beyond: Array  # by zone
    feeds: Array  # by facility


class Shift(NamedTuple):
    crews: int  # on duty at any hour
    pace: float  # manhours that a crew does in an hour
    start: float  # hours after the earthquake at which repairs begin
    switched: float  # and at which faults are isolated and ties closed
    optimal: bool
    facility_weight: float
    target_share: float
    period_hours: float


@njit(cache=True)
def _block_of(end: Array, cuts: Array, above: Array, node: int) -> int:
    """Block b lies below cut b; block 0 holds the source."""
    block = np.searchsorted(cuts, node, side="right") - 1
    while end[cuts[block]] <= node:
        block = above[block]
    return int(block)


@njit(cache=True)
def _grow(near: Array, far: Array, cost: Array, source: int) -> tuple[Array, Array, Array]:
    """Prim's tree over the cuts: the blocks in the order reached, the cut that reached each, and its parent's place."""
    count = len(near)
    first, following = np.full(count, -1), np.empty(2 * count, np.int64)
    for cut in range(1, count):
        following[2 * cut], first[near[cut]] = first[near[cut]], 2 * cut
        following[2 * cut + 1], first[far[cut]] = first[far[cut]], 2 * cut + 1
    blocks, through, parent = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    seen, reached, heap = np.zeros(count, np.bool_), 0, [(0.0, 0, source, 0)]
    while heap:
        _, cut, block, place = heapq.heappop(heap)
        if seen[block]:
            continue
        seen[block], blocks[reached], through[reached], parent[reached] = True, block, cut, place
        side = first[block]
        while side >= 0:
            other = near[side // 2] if side % 2 else far[side // 2]
            if not seen[other]:
                heapq.heappush(heap, (cost[side // 2], side // 2, other, reached))
            side = following[side]
        reached += 1
    return blocks[:reached], through[:reached], parent[:reached]


@njit(cache=True)
def _repair_times(
    grid: Grid,
    shift: Shift,
    cuts: Array,
    faults: Array,
    waits: Array,
    near: Array,
    far: Array,
    weights: Array,
) -> Array:
    """When each cut is mended. Repairs that restore nobody, as a tie serves both sides, come last."""
    work = faults * grid.manhours[cuts]
    blocks, through, parent = _grow(near, far, np.where(waits > 0, _AFTER_LINES + waits, work), far[0])
    served, priority = weights[blocks, SERVED], weights[blocks, PRIORITY]
    if shift.optimal:
        order = least_outage_order(parent, served + shift.facility_weight * priority, work[through])
    else:
        order = usual_order(parent, served, priority, grid.tap[cuts[through]])
    spare = np.ones(len(cuts), np.bool_)
    spare[through] = False
    done, free = waits.copy(), [shift.start] * max(1, min(shift.crews, faults.sum()))
    for cut in np.concatenate((through[order], np.flatnonzero(spare))):
        for _ in range(faults[cut]):
            done[cut] = free[0] + grid.manhours[cuts[cut]] / shift.pace
            heapq.heapreplace(free, done[cut])
    return done


@njit(cache=True)
def _tripped(grid: Grid, cuts: Array) -> tuple[Array, Array]:
    """The outermost zones that have tripped, and the weights that they hold."""
    zones, count, weights = np.sort(grid.zone[cuts[1:]]), 0, np.zeros(3)
    for zone in zones:
        if count == 0 or zone >= grid.zone_end[zones[count - 1]]:
            zones[count] = zone
            weights += grid.zone_beyond[zone]
            count += 1
    return zones[:count], weights


@njit(cache=True)
def _trial(
    grid: Grid,
    shift: Shift,
    nodes: Array,
    out_hours: Array,
    clock: Array,
    totals: Array,
    hours: Array,
    dark: Array,
) -> None:
    cuts, faults, waits = (
        np.zeros(len(nodes) + 1, np.int64),
        np.zeros(len(nodes) + 1, np.int64),
        np.zeros(len(nodes) + 1),
    )
    count = 1
    for node in nodes:
        count += node != cuts[count - 1]
        cuts[count - 1] = node
        if grid.breaker_of[node] >= 0:
            waits[count - 1] = out_hours[grid.breaker_of[node]]
        else:
            faults[count - 1] += 1
    cuts, faults, waits = cuts[:count], faults[:count], waits[:count]

    above, weights, group = np.zeros(count, np.int64), grid.beyond[cuts], np.arange(count)
    for cut in range(1, count):
        block = cut - 1
        while grid.end[cuts[block]] <= cuts[cut]:
            block = above[block]
        above[cut] = block
        for column in range(3):
            weights[block, column] -= grid.beyond[cuts[cut], column]
    for a, b in grid.links:
        one, other = (
            leader(group, _block_of(grid.end, cuts, above, a)),
            leader(group, _block_of(grid.end, cuts, above, b)),
        )
        group[max(one, other)] = min(one, other)
    for block in range(count):
        group[block] = leader(group, block)
        if group[block] != block:
            for column in range(3):
                weights[group[block], column] += weights[block, column]
    weights = np.maximum(weights, 0.0)

    near = group[above]
    done = _repair_times(grid, shift, cuts, faults, waits, near, group, weights)
    blocks, through, parent = _grow(near, group, done, 0)
    back = np.zeros(count)
    for place in range(1, len(blocks)):
        back[blocks[place]] = max(shift.switched, done[through[place]], back[blocks[parent[place]]])

    zones, tripped = _tripped(grid, cuts)
    for facility in range(len(grid.feeds)):
        hours[facility] = np.inf
        for node in grid.feeds[facility]:
            if node >= 0:
                zone = np.searchsorted(zones, grid.zone[node], side="right") - 1
                out = shift.switched if zone >= 0 and grid.zone[node] < grid.zone_end[zones[zone]] else 0.0
                hours[facility] = min(
                    hours[facility], max(out, back[group[_block_of(grid.end, cuts, above, node)]])
                )

    # Those who tripped but were never cut off come back with the switching: they stand in the source's place.
    back[0] = shift.switched
    for column in (SERVED, LOAD):
        weights[0, column] = max(0.0, tripped[column] - weights[blocks[1:], column].sum())
    left, allowed = weights[blocks, SERVED].sum(), (1 - shift.target_share + 1e-12) * grid.beyond[0, SERVED]
    tick = 0
    for block in blocks:  # Prim's order is the order of restoration
        while tick < len(clock) and clock[tick] < back[block]:
            dark[tick] = max(left, 0.0)
            tick += 1
        if left > allowed:
            totals[TARGET] = back[block]
        left -= weights[block, SERVED]
        totals[SERVED_HOURS] += weights[block, SERVED] * back[block]
        totals[LOAD_HOURS] += weights[block, LOAD] * back[block]
        totals[PERIOD_HOURS] += weights[block, SERVED] * min(back[block], shift.period_hours)
    totals[REPAIRS], totals[MANHOURS] = faults.sum(), (faults * grid.manhours[cuts]).sum()
    totals[FINISH] = (done * (faults > 0)).max()


@njit(cache=True)
def restore(
    grid: Grid, shift: Shift, starts: Array, nodes: Array, out_hours: Array, clock: Array
) -> tuple[Array, Array, Array]:
    """For each trial: its totals, each facility's hours out, and the weight still dark at each time of `clock`.

    Trial t has faults at `nodes[starts[t] : starts[t + 1]]`, in ascending order.
    """
    trials = len(starts) - 1
    totals, dark = np.zeros((trials, 7)), np.zeros((trials, len(clock)), np.float32)
    hours = np.zeros((trials, len(grid.feeds)), np.float32)
    for trial in range(trials):
        if starts[trial + 1] > starts[trial]:
            _trial(
                grid,
                shift,
                nodes[starts[trial] : starts[trial + 1]],
                out_hours[trial],
                clock,
                totals[trial],
                hours[trial],
                dark[trial],
            )
    return totals, hours, dark
