"""Drives the relaxation with ever longer searches for groups, and turns its duals into proven measures."""

import math

import numpy as np

from grouping.engines.board import Board
from grouping.engines.clock import Clock
from grouping.engines.listing import Duals
from grouping.engines.master import Solution
from grouping.engines.measure import Measure
from grouping.engines.pricing import MOST_STEPS
from grouping.engines.relaxation import Relaxation, just_above
from grouping.engines.valuations import ordinary_value

MOST_FOR_SIMPLEX = 400  # components, to finish what the gradient method began
MOST_BUDGET = 500_000
FAR_BELOW = 0.99  # of where the relaxation seems to lie
WORK_TO_BOUND_EARLY = 300_000  # a shorter slice goes to the relaxation alone, until that converges


class Bounder:
    """`for_ladder` says that a ladder of fleets will build on the measures."""

    def __init__(self, board: Board, clock: Clock, for_ladder: bool) -> None:
        self.board, self.clock, self.instance, self.for_ladder = board, clock, board.instance, for_ladder
        self.relaxation = Relaxation(self.instance, clock, board.guide.value, board.grouping or {})
        self.budget = 10_000
        """Steps for one search for groups."""
        self.duals: Duals | None = None
        self._tolerance = 2e-3 if self.relaxation.master.exact else 1e-2
        self._solved = False
        self._reach = -math.inf
        self._plain_share = 0.25

    @property
    def has_much_to_give(self) -> bool:
        return self.board.bound < FAR_BELOW * self._reach

    def advance(self, work: float) -> None:
        """Do about this much, unless the searches have proven that no group is missing."""
        if self._solved:
            return
        relaxation, converged = self.relaxation, None
        relaxation.master.add(self.board.grouping or ())
        with self.clock.allowing(work / 2):
            converged = relaxation.converge(self.budget, tolerance=self._tolerance, board=self.board)
        if math.isfinite(relaxation.estimate):
            self._reach = relaxation.estimate
        urgent = self.has_much_to_give and work > WORK_TO_BOUND_EARLY
        if converged or urgent:
            with self.clock.allowing(work if urgent else work / (2 if self.duals else 8)):
                solution = relaxation.steadied(converged or relaxation.master.solve())
                blend = urgent and self.for_ladder and not relaxation.master.exact
                self._bound(self._with_plain_prices(solution) if blend else solution)
        if converged:
            self._ask_for_more()

    def _with_plain_prices(self, solution: Solution) -> Solution:
        """Under the duals a great many groups nearly tie, so ceilings close slowly.

        A share of plain unit prices, smaller each time, breaks the ties. The ladder makes up for what that loses.
        """
        plain, self._plain_share = self._plain_share, self._plain_share / 2
        return solution._replace(value=plain * ordinary_value(self.instance) + (1 - plain) * solution.value)

    def _ask_for_more(self) -> None:
        exact = self.relaxation.master.exact
        self.budget = min(3 * self.budget, MOST_BUDGET)
        self._tolerance = 0.0 if exact else self._tolerance / 5
        ready = self.budget == MOST_BUDGET or not self.for_ladder
        if ready and not exact and len(self.instance.demand) <= MOST_FOR_SIMPLEX:
            self.relaxation = self.relaxation.anew(exact=True)

    def _bound(self, solution: Solution) -> None:
        """Turn duals into a measure, with ever longer searches on the candidates whose ceilings hold the bound down."""
        instance, relaxation = self.instance, self.relaxation
        floor = just_above(instance.price + solution.toll)
        ceiling, found = np.full(len(floor), np.inf), floor
        budget, among = max(2 * self.budget, 200 * len(instance.demand)), np.arange(len(floor))
        while len(among):
            priced = relaxation.pricer.best(solution.value, found, budget, retries=3, among=among)
            ceiling, found = np.minimum(ceiling, priced.ceiling), priced.found
            self.duals = Duals(Measure.of(instance, solution.value, ceiling), solution.toll)
            solved = relaxation.master.exact and math.isfinite(solution.objective)
            self._solved = solved and bool((ceiling <= floor * (1 + 1e-6)).all())
            self.board.learn(self.duals.measure)
            relaxation.master.add(group for group, _ in priced.groups)
            excess, unavoidable = ceiling / floor, (found / floor).max()
            among = np.flatnonzero(excess > max((excess.max() + unavoidable) / 2, unavoidable * (1 + 1e-6)))
            among = among if budget < MOST_STEPS else among[:0]
            budget = min(budget * (3 if len(among) > 2 else 8), MOST_STEPS)
