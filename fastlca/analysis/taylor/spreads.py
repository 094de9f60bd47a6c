"""The variances and covariances of a database's variables, arranged for Taylor's sums."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from fastlca.core.adjoint import refuse_overflow, vector
from fastlca.core.system import System
from fastlca.kernels.gradients import add_row_variances, count_feeds
from fastlca.model.arrays import Floats, Integers
from fastlca.model.database import Database
from fastlca.model.entries import CERTAIN, Entries
from fastlca.model.labels import choose
from fastlca.sampling.centres import CENTRES, centred_variables
from fastlca.sampling.correlations import resolve_correlations
from fastlca.sampling.moments import Moments, lacking_variance, moments

# Numbers in one block of derivatives: 128 MB.
_BLOCK_CELLS = 2**24
_WIDEST_BLOCK = 128


class _Known:
    """What is worked out once for a database. It must not refer to it, or neither is freed."""

    def __init__(self, database: Database) -> None:
        self.moments: dict[str, tuple[Moments, Integers]] = {}
        owners = np.concatenate([entries.variable for entries in database.entries.values()])
        feeds, homes = np.zeros((2, len(database.variables) + 1), np.int32)
        count_feeds(owners, feeds, homes)
        self.feeds, self.homes = feeds[:CERTAIN], homes[:CERTAIN]
        self.unused = np.flatnonzero(self.feeds == 0)


_known: WeakKeyDictionary[Database, _Known] = WeakKeyDictionary()
_at_means: WeakKeyDictionary[System, tuple[str, System]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Joint:
    """The variables whose derivatives must be known whole, not as a sum of squares.

    They feed several entries, are correlated, or have no finite variance. `entries` holds their
    entries by input, sorted by variable, with positions in `variables` as their variable.
    """

    variables: Integers
    entries: dict[str, Entries]

    def matrix(self, name: str, axis: str, slopes: Floats, size: int) -> sparse.csr_array:
        """Variables x the rows or columns of an input, holding factor × slopes[the other axis]."""
        entries = self.entries[name]
        kept, other = (entries.row, entries.column)[:: 1 if axis == "row" else -1]
        starts = np.append(0, np.cumsum(np.bincount(entries.variable, None, len(self.variables))))
        return sparse.csr_array(
            (entries.factor * slopes[other], kept, starts), shape=(len(self.variables), size)
        )


class Spreads:
    """The covariance matrix C of the variables, for var(z) = dᵀCd.

    Attributes:
        variances: by variable; zero for one that has none, which `terms` refuses to use.
        stated: the same, but infinite or NaN for those.
        feeds: how many entries each variable feeds; `unused` lists those that feed none.
    """

    def __init__(
        self,
        database: Database,
        lognormal: str = "median",
        correlations: Iterable[Any] | None = None,
    ) -> None:
        self._database = database
        found, self._lacking = _moments(database, lognormal)
        self.stated = self.variances = found.variance
        self.feeds, self.unused = _known[database].feeds, _known[database].unused
        if len(self._lacking):
            self.variances = np.nan_to_num(self.stated, posinf=0)
        related = resolve_correlations(database, correlations, lognormal=lognormal)
        self._related = related.variables
        deviations = np.sqrt(self.variances[self._related])
        self._covariances = related.pearson * np.outer(deviations, deviations)
        np.fill_diagonal(self._covariances, 0)

    def terms(self, derivatives: Floats, variables: Integers | None = None) -> Floats:
        """d_v (Cd)_v, which add up to the variance: each covariance term is split in halves.

        `derivatives` has a row for every variable, or for each of `joint.variables` if given.
        """

        def rows(chosen: Integers) -> Integers:
            return chosen if variables is None else np.searchsorted(variables, chosen)

        if len(self._lacking):
            used = derivatives[rows(self._lacking)].reshape(len(self._lacking), -1).any(axis=1)
            for variable in self._lacking[used][:1]:
                raise lacking_variance(self._database, variable, self.stated[variable])
        variances = self.variances if variables is None else self.variances[variables]
        with np.errstate(over="ignore", invalid="ignore"):
            terms = (derivatives.T * variances).T
            terms[rows(self._related)] += self._covariances @ derivatives[rows(self._related)]
            terms *= derivatives
        return terms

    def rounding(self, derivatives: Floats) -> float:
        """The variance that rounding can leave where correlated terms cancel."""
        return 1e-14 * float(derivatives[self._related] ** 2 @ self.variances[self._related])

    def add_joint(self, variances: Floats, derivatives: Floats) -> Floats:
        """Complete the variances of some results, given their derivatives by `joint.variables`."""
        total = variances + np.maximum(self.terms(derivatives, self.joint.variables).sum(axis=0), 0)
        refuse_overflow(total)
        return total

    def quadratic_form(self, slopes: sparse.csr_array, limit: int) -> sparse.csr_array | None:
        """SᵀCS, where the joint variables' derivatives are Sx; None if it could pass `limit` cells.

        It is None too if a variance is lacking, since only the derivatives show if that matters.
        """
        widths = np.diff(slopes.indptr).astype(np.int64)
        related = np.searchsorted(self.joint.variables, self._related)
        if len(self._lacking) or widths @ widths + widths[related].sum() ** 2 > limit:
            return None
        own = sparse.diags_array(self.variances[self.joint.variables]) @ slopes
        shared = sparse.csr_array(self._covariances) @ slopes[related]
        return sparse.csr_array(slopes.T @ own + slopes[related].T @ shared)

    def weights(self, name: str, axis: str, slopes: Floats) -> Floats:
        """Σ slopes² var(x) for each row or column of an input, without the joint variables."""
        entries, order = self._database.entries[name], 1 if axis == "row" else -1
        found = np.zeros(self._database.shape(name)[::order][0])
        if entries:
            kept, other = (entries.row, entries.column)[::order]
            add_row_variances(
                kept, other, entries.variable, entries.factor, self._separate, vector(slopes), found
            )
        return found

    def positions(self, variables: Integers) -> dict[str, Integers]:
        """The entries that these variables feed, by input."""
        inputs = self._database.entries
        if (self.feeds[variables] != 1).any():
            wanted = np.zeros(len(self.feeds) + 1, bool)
            wanted[variables] = True
            return {name: np.flatnonzero(wanted[own.variable]) for name, own in inputs.items()}
        homes = np.sort(_known[self._database].homes[variables])
        starts = np.cumsum([0, *map(len, inputs.values())])
        pieces = np.split(homes, np.searchsorted(homes, starts[1:-1]))
        return {name: own - start for name, own, start in zip(inputs, pieces, starts, strict=False)}

    def block_width(self, rows: int) -> int:
        """How many results to take at once if each has this many derivatives: 16, 32, ..."""
        longest = max(rows, *self._database.shape("biosphere"))
        return int(np.clip(_BLOCK_CELLS // longest // 16 * 16, 16, _WIDEST_BLOCK))

    @cached_property
    def joint(self) -> Joint:
        flags = np.append(self.feeds > 1, False)
        flags[self._lacking] = flags[self._related] = True
        if self._database.entries["intervention_totals"]:  # Q then acts on both h and ḣ.
            flags[self._database.entries["characterization"].variable] = True
        variables, found = np.flatnonzero(flags[:CERTAIN]), {}
        for name, positions in self.positions(variables).items():
            if len(positions):
                entries = self._database.entries[name]
                own = entries.take(positions[np.argsort(entries.variable[positions])])
                found[name] = replace(own, variable=np.searchsorted(variables, own.variable))
        return Joint(variables, found)

    @cached_property
    def _separate(self) -> Floats:
        variances = np.append(self.variances, 0.0)
        variances[self.joint.variables] = 0
        return variances


def system_about(system: System, about: str, lognormal: str) -> System:
    """The system itself, or one in which every uncertain entry has its mean."""
    if choose(about, ("amounts", "means"), "point of expansion") == "amounts":
        return system
    database = system.database
    means = np.append(_moments(database, lognormal)[0].mean, np.nan)
    if (known := _at_means.get(system)) and known[0] == lognormal:
        return known[1]
    moved = {}
    for name, entries in database.entries.items():
        # A variable without a mean has no variance either, and is refused where it matters.
        amount = entries.factor * means[entries.variable]
        moved[name] = replace(entries, amount=np.where(np.isfinite(amount), amount, entries.amount))
    other = System(
        database.with_entries(None, **moved), system.requested_solver, threads=system.threads
    )
    _at_means[system] = lognormal, other
    return other


def _moments(database: Database, lognormal: str) -> tuple[Moments, Integers]:
    """The moments, and the variables without a finite variance."""
    known = _known.get(database) or _known.setdefault(database, _Known(database))
    if choose(lognormal, CENTRES, "lognormal") not in known.moments:
        found = moments(centred_variables(database.variables, lognormal))
        known.moments[lognormal] = found, np.flatnonzero(~np.isfinite(found.variance))
    return known.moments[lognormal]
