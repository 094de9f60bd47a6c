"""Each row's term of the variance in each draw, q = dᵀCd over its inputs, and the sums of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fastlca.analysis.montecarlo.adjoints import Adjoints, Solved
from fastlca.analysis.taylor.spreads import Spreads
from fastlca.core.job import Part
from fastlca.kernels.arguments import indices
from fastlca.kernels.edge_sums import Edges, add_squares, sum_edges
from fastlca.kernels.lanes import LANES
from fastlca.model.arrays import Floats, Integers
from fastlca.model.database import Database
from fastlca.model.variables import FORMULA
from fastlca.sampling.correlations import resolve_correlations
from fastlca.sampling.derived import DerivedVariables
from fastlca.sampling.design import Design
from fastlca.sampling.moments import lacking_variance
from fastlca.sampling.sampler import Multipliers, Sampler
from fastlca.solvers.grouping import grouped


class Frame(NamedTuple):
    """Results are taken as t = (z − centre) / scale, so that their fourth powers keep in range."""

    centre: float
    scale: float

    @classmethod
    def about(cls, values: Floats) -> "Frame":
        centre = float(np.median(values))
        return cls(centre, float(np.abs(values - centre).max()) or abs(centre) or 1.0)

    def of(self, values: Floats) -> Floats:
        return (values - self.centre) / self.scale


class Squares:
    """Adds batches to sums with a row for each of `rows`. Threads may share it.

    Most variables are squared in a kernel. The few `joint` ones need their derivatives whole: they
    are correlated, are market shares that keep their sum, or act through formulas.

    Attributes:
        variables: the drawn variables that reach the result, in the order of the sweeps.
        rows: the rows of the table that those are in.
    """

    def __init__(
        self,
        database: Database,
        adjoints: Adjoints,
        design: Design,
        row_of: Integers,
        frame: Frame,
    ) -> None:
        """`row_of` holds each variable's row of the table, or −1."""
        self._adjoints, self._frame, options = adjoints, frame, design.options
        sampler, edges, count = adjoints.sampler, adjoints.edges, len(database.variables)
        spreads, self._derived = Spreads(database, options), None
        # The extra flag at the end takes the edges that are CERTAIN.
        reaches, is_joint = np.zeros((2, count + 1), bool)
        reaches[edges.variable] = True
        related = resolve_correlations(database, options.correlations, lognormal=options.lognormal)
        is_joint[related.variables] = True
        if shares := sampler.shares:
            reaches[shares.variable] = is_joint[shares.variable] = True
            free = replace(design, options=replace(options, market_shares=False))
            self._unscaled = Sampler(database, shares.variable.astype(np.int64), free)
        following = np.flatnonzero(reaches[:count] & (database.variables.distribution == FORMULA))
        if len(following):
            self._derived = derived = DerivedVariables(database, following, spreads.held)
            reaches[derived.sources] = is_joint[derived.sources] = True
            is_joint[derived.variables] = True
        drawn = sampler.variables[reaches[sampler.variables]]
        self._joint = np.sort(drawn[is_joint[drawn]])
        self.variables = drawn = drawn[database.variables.distribution[drawn] != FORMULA]
        lacking = drawn[~np.isfinite(spreads.stated[drawn])]
        if len(lacking):
            raise lacking_variance(database, lacking[0], spreads.stated[lacking[0]])
        deviations = np.sqrt(spreads.variances) / frame.scale

        # Rows are numbered as the sweeps meet them, so that the kernel reads x and y in order.
        firsts = np.sort(np.unique(row_of[drawn], return_index=True)[1])
        self.rows = row_of[drawn[firsts]]
        group_of_row = np.zeros(row_of.max(initial=0) + 1, np.int64)
        group_of_row[self.rows] = np.arange(len(self.rows))

        separate = drawn[~is_joint[drawn]]
        order, pointers = grouped(group_of_row[row_of[separate]], len(self.rows))
        self._groups = indices(pointers)
        listed, variables = self._edges_of(separate[order], count)
        self._separate = listed._replace(weights=listed.weights * deviations[variables])

        joint, self._joint_edges = self._joint, self._edges_of(self._joint, count)[0]
        self._deviations = deviations[joint, None]
        self._correlations = _correlations(joint, related.variables, related.pearson)
        members = np.flatnonzero(database.variables.distribution[joint] != FORMULA)
        groups, owners = np.unique(group_of_row[row_of[joint[members]]], return_inverse=True)
        # Row 0 of the joint terms stays zero, for the groups that have none.
        self._others = np.zeros(len(self.rows), np.uint32)
        self._others[groups] = 1 + np.arange(len(groups))
        cells = np.ones(len(members)), (1 + owners, members)
        self._by_group = sparse.csr_array(cells, shape=(1 + len(groups), len(joint)))

    def zeros(self) -> Floats:
        return np.zeros((len(self.rows), 4))

    def add(self, solved: Solved, sums: Floats) -> None:
        deviations = np.zeros((1, LANES))
        deviations[0, : len(solved.values)] = self._frame.of(solved.values)
        terms = self._joint_terms(solved)
        sweep = self._groups, self._separate, solved.x, solved.y
        add_squares(*sweep, self._others, terms, deviations, sums)

    def _edges_of(self, variables: Integers, count: int) -> tuple[Edges, Integers]:
        """A list of edges for each of these variables, and the variable of each edge."""
        number = np.full(count + 1, -1)
        number[variables] = np.arange(len(variables))
        edges = self._adjoints.edges
        edges = edges.take(np.flatnonzero(number[edges.variable] >= 0))
        listed, order = self._adjoints.listed(edges, number[edges.variable], len(variables))
        return listed, edges.variable[order]

    def _joint_terms(self, solved: Solved) -> Floats:
        joint, edges, sampler = self._joint, self._joint_edges, self._adjoints.sampler
        if not len(joint):
            return np.zeros((1, LANES))
        slopes, ones = np.empty((len(joint), LANES)), np.zeros(len(edges.rows), np.uint32)
        sum_edges(edges, ones, solved.multipliers, solved.x, solved.y, slopes)
        if sampler.shares:
            own = np.searchsorted(joint, sampler.shares.variable)
            slopes[own] = self._before_rescaling(solved, slopes[own])
        if derived := self._derived:
            values = _values(sampler, solved.multipliers, derived.sources)
            by_formulas = slopes[np.searchsorted(joint, derived.variables)]
            slopes[np.searchsorted(joint, derived.sources)] += derived.by_sources(
                values, by_formulas
            )
        slopes *= self._deviations
        return np.ascontiguousarray(self._by_group @ (slopes * (self._correlations @ slopes)))

    def _before_rescaling(self, solved: Solved, slopes: Floats) -> Floats:
        """Derivatives by shares as drawn: a rise in one is taken from all of its market."""
        sampler, shares = self._adjoints.sampler, self._adjoints.sampler.shares
        multipliers = self._unscaled.buffer(1)
        self._unscaled.fill(solved.batch, multipliers)
        drawn = shares.factor[:, None] * _values(self._unscaled, multipliers[0], shares.variable)
        carried = slopes * _values(sampler, solved.multipliers, shares.variable)
        _, firsts, markets = np.unique(shares.column, return_index=True, return_inverse=True)
        stated, drawn, carried = (
            np.add.reduceat(own, firsts)[markets]
            for own in (shares.amount[:, None], drawn, carried)
        )
        return np.asarray((stated * slopes - shares.factor[:, None] * carried) / drawn)


def _values(sampler: Sampler, multipliers: Multipliers, variables: Integers) -> Floats:
    slots = sampler.slots[variables]
    return np.asarray(
        sampler.offsets[slots, None] + sampler.scales[slots, None] * multipliers[slots]
    )


def _correlations(joint: Integers, related: Integers, pearson: Floats) -> sparse.csr_array:
    """Among the joint variables. A related one that is held, or reaches no result, drops out."""
    kept = np.flatnonzero(np.isin(related, joint))
    places = np.searchsorted(joint, related[kept])
    pairs = sparse.coo_array(np.triu(pearson[np.ix_(kept, kept)], 1))
    cells = pairs.data, (places[pairs.row], places[pairs.col])
    half = sparse.csr_array(cells, shape=(len(joint), len(joint)))
    return sparse.csr_array(half + half.T + sparse.eye_array(len(joint)))


class Sums:
    """Collects parts: their `sums`, and their `values` and `overdrawn` marks for each draw.

    The sums of parts are added in pairs, then pairs of pairs, and so on. The tree depends on the
    parts' numbers alone, so shards give the bits of one run, and few branches wait at any time.
    """

    is_cumulative = True

    def __init__(self, first: int) -> None:
        self.first = self.done = first
        # The number of a branch's first part, how many parts it has, and their sum.
        self._branches: list[tuple[int, int, Floats]] = []
        self._draws: list[Part] = []

    def add(self, stop: int, part: Part) -> None:
        for (first, count), sums in zip(part["branches"].tolist(), part["sums"], strict=True):
            while self._branches and self._branches[-1][1] == count and first // count % 2:
                first, _, earlier = self._branches.pop()
                count, sums = 2 * count, earlier + sums
            self._branches.append((first, count, sums))
        self._draws.append({name: part[name] for name in ("values", "overdrawn")})
        self.done = stop

    def since(self, start: int) -> Part:
        return {
            "branches": np.array([branch[:2] for branch in self._branches]),
            "sums": np.stack([branch[2] for branch in self._branches]),
            **self.draws(),
        }

    def bytes_since(self, start: int) -> int:
        by_draw = sum(part["values"].nbytes for part in self._draws)
        return by_draw + sum(branch[2].nbytes for branch in self._branches)

    def draws(self) -> Part:
        return {key: np.concatenate([part[key] for part in self._draws]) for key in self._draws[0]}

    def total(self) -> Floats:
        return np.asarray(sum(branch[2] for branch in reversed(self._branches)))
