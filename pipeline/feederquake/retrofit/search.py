"""Search for the plan of least loss within a budget. A plan is a set of candidates, by number."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.special import expit

from feederquake.errors import InputError
from feederquake.retrofit.candidates import Candidate
from feederquake.study.retrofit import Swarm

Plan = frozenset[int]
MOST_EXACT = 200_000  # plans
_FASTEST = 6.0  # a particle's velocity, as log odds
_ROUNDING = 1e-12


@dataclass
class Problem:
    candidates: list[Candidate]
    score: Callable[[list[Candidate]], float]
    spare_mw: float = np.inf
    _known: dict[tuple[int, ...], float] = field(default_factory=dict)
    _gains: dict[int, float] = field(default_factory=dict)  # what each last saved when it was added to a plan

    @property
    def evaluations(self) -> int:
        return len(self._known)

    @cached_property
    def rivals(self) -> list[frozenset[int]]:
        """The candidates that rebuild a stretch that each one does."""
        users = defaultdict(set)
        for number, candidate in enumerate(self.candidates):
            for part in candidate.parts.tolist():
                users[part].add(number)
        return [
            frozenset().union(*(users[part] for part in each.parts.tolist())) - {number}
            for number, each in enumerate(self.candidates)
        ]

    @cached_property
    def _twin(self) -> list[int]:
        """The first candidate that each is interchangeable with: steps of generation at one site are all alike."""
        first: dict[tuple[float, ...], int] = {}
        return [
            first.setdefault((each.target, each.mw, each.cost), number) if each.mw else number
            for number, each in enumerate(self.candidates)
        ]

    def works(self, plan: Plan) -> list[Candidate]:
        return [self.candidates[number] for number in sorted(plan)]

    def loss(self, plan: Plan) -> float:
        key = tuple(sorted(self._twin[number] for number in plan))
        if key not in self._known:
            self._known[key] = self.score([self.candidates[number] for number in key])
        return self._known[key]

    def cost(self, plan: Plan) -> float:
        return round(sum(self.candidates[number].cost for number in plan), 2)

    def fits(self, plan: Plan, budget: float) -> bool:
        return (
            self.cost(plan) <= budget
            and sum(self.candidates[number].mw for number in plan) <= self.spare_mw + 1e-9
        )

    def plus(self, plan: Plan, number: int) -> Plan:
        return plan - self.rivals[number] | {number}

    def best(self, *plans: Plan) -> Plan:
        """The least loss and, of equals, the least cost."""
        return min(plans, key=lambda plan: (self.loss(plan), self.cost(plan)))

    def within(self, budget: float, plan: Plan = frozenset(), start: int = 0) -> Iterator[Plan]:
        """Every plan that the budget can buy."""
        yield plan
        for number in range(start, len(self.candidates)):
            repeats = (
                self._twin[number] != number
                and self._twin[number - 1] == self._twin[number]
                and number - 1 not in plan
            )
            if not repeats and not plan & self.rivals[number] and self.fits(plan | {number}, budget):
                yield from self.within(budget, plan | {number}, number + 1)

    def is_small(self, budget: float, most: int) -> bool:
        cheapest = np.cumsum(sorted(each.cost for each in self.candidates if not each.mw))
        return (
            2 ** int((cheapest <= budget).sum() // 3) <= most
            and next(islice(self.within(budget), most, None), None) is None
        )

    def trimmed(self, plan: Plan) -> Plan:
        """Without the works that save nothing."""
        for number in sorted(plan, key=lambda number: -self.candidates[number].cost):
            if self.loss(plan - {number}) <= self.loss(plan) * (1 + _ROUNDING):
                plan -= {number}
        return plan


def exact(problem: Problem, budget: float) -> Plan:
    if not problem.is_small(budget, MOST_EXACT):
        raise InputError(
            f"A budget of {budget:,.0f} allows over {MOST_EXACT:,} plans, too many to try.",
            'Use search = "auto".',
        )
    return problem.best(*problem.within(budget))


def _filled(problem: Problem, plan: Plan, budget: float, barred: Plan = frozenset()) -> Plan:
    """Add whatever saves most for its cost, while anything fits. A saving is measured again only when it looks best."""
    gains, candidates, spent = problem._gains, problem.candidates, problem.cost(plan)
    heap = [
        (-gains.get(number, np.inf), number)
        for number in range(len(candidates))
        if number not in plan and number not in barred
    ]
    heapq.heapify(heap)
    while heap and heap[0][0] < 0:
        number = heapq.heappop(heap)[1]
        extra = candidates[number].cost - sum(
            candidates[rival].cost for rival in problem.rivals[number] & plan
        )
        if spent + extra > budget + 0.005 or not problem.fits(trial := problem.plus(plan, number), budget):
            continue
        gain = (problem.loss(plan) * (1 - _ROUNDING) - problem.loss(trial)) / max(extra, 0.01)
        gains[number] = (
            gain
            if gain > 0
            else _ROUNDING / candidates[number].cost * (gains.get(number, 0) not in (0, np.inf))
        )
        if heap and gain < -heap[0][0]:
            heapq.heappush(heap, (-gain, number))
        elif gain > 0:
            plan, spent = trial, problem.cost(trial)
    return plan


def _making_room(problem: Problem, plan: Plan, kept: int, budget: float) -> Plan:
    """Drop the works that save least for their cost until the plan fits. In a small plan each is measured afresh."""

    def worth(number: int) -> float:
        if len(plan) > 25:
            return problem._gains.get(number, np.inf)
        return (problem.loss(plan - {number}) - problem.loss(plan)) / problem.candidates[number].cost

    while not problem.fits(plan, budget):
        plan -= {min(sorted(plan - {kept}), key=worth)}
    return plan


def greedy(problem: Problem, budget: float, evaluations: int, start: Plan = frozenset()) -> Plan:
    """Fill the budget, and then swap works in and out while that helps and `evaluations` last."""
    candidates, small = problem.candidates, len(problem.candidates) <= 200
    if small:
        problem._gains.clear()
    plan = _filled(problem, start, budget)
    stop, improved = problem.evaluations + evaluations, True
    while improved and problem.evaluations < stop:
        improved = False
        outside = [
            number
            for number in range(len(candidates))
            if number not in plan and problem.fits(frozenset([number]), budget)
        ]
        outside.sort(key=lambda number: -problem._gains.get(number, np.inf) * candidates[number].cost)
        for number in [*outside, *sorted(plan, key=lambda number: problem._gains.get(number, 0))]:
            if problem.evaluations >= stop:
                break
            if len(candidates) <= 20:
                problem._gains.clear()
            if number in plan:
                trial = _filled(problem, plan - {number}, budget, frozenset([number]))
            else:
                trial = _filled(
                    problem, _making_room(problem, problem.plus(plan, number), number, budget), budget
                )
            if problem.loss(trial) < problem.loss(plan) * (1 - _ROUNDING):
                plan, improved = trial, True
    return plan


def swarm(
    problem: Problem,
    budget: float,
    evaluations: int,
    settings: Swarm,
    rng: np.random.Generator,
    start: Plan = frozenset(),
) -> Plan:
    """The paper's binary particle swarm. A particle buys its chosen works, keenest first, as far as the money goes."""
    candidates, shape = problem.candidates, (settings.particles, len(problem.candidates))
    costs, stop = [each.cost for each in candidates], problem.evaluations + evaluations
    affordable = np.clip(budget / max(sum(costs), 0.01), 0.002, 0.5)
    velocity = np.log(affordable / (1 - affordable)) + rng.normal(size=shape)
    position, own = np.zeros(shape), np.zeros(shape)
    bests: list[Plan] = [frozenset()] * settings.particles
    best = start
    for _ in range(settings.iterations):
        for particle, keenness in enumerate(expit(velocity) / np.maximum(rng.random(shape), 1e-12)):
            chosen: set[int] = set()
            money, mw = budget + 1e-6, problem.spare_mw + 1e-9
            for number in np.argsort(-keenness)[: int((keenness > 1).sum())].tolist():
                if (
                    costs[number] <= money
                    and candidates[number].mw <= mw
                    and not problem.rivals[number] & chosen
                ):
                    chosen.add(number)
                    money, mw = money - costs[number], mw - candidates[number].mw
            position[particle] = np.bincount(list(chosen), minlength=shape[1]) if chosen else 0
            if (plan := problem.best(bests[particle], frozenset(chosen))) != bests[particle]:
                bests[particle], own[particle] = plan, position[particle]
            best = problem.best(best, plan)
            if problem.evaluations >= stop:
                return best
        leader = np.isin(np.arange(shape[1]), list(best))
        pull = settings.own_pull * rng.random(shape) * (own - position) + settings.swarm_pull * rng.random(
            shape
        ) * (leader - position)
        before, velocity = velocity, np.clip(settings.inertia * velocity + pull, -_FASTEST, _FASTEST)
        if np.mean(np.abs(before - velocity) < 1e-9) > 0.98:  # the swarm has settled
            break
    return best
