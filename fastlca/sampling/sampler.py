"""The values of chosen variables in batches of sixteen draws.

A value is offset + scale * multiplier. Multipliers are float32, which halves the memory that
the sweeps read; their rounding is part of the draw, so it is no error in the solution.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastlca.errors import FastLCAError
from fastlca.kernels.arguments import aligned, indices
from fastlca.kernels.lanes import LANES
from fastlca.kernels.random_bits import fill_bits
from fastlca.kernels.transforms import LOGNORMAL, NORMAL, TRIANGULAR, UNIFORM, Group, fill_group
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.database import Database
from fastlca.model.variables import Distribution, Variables
from fastlca.sampling.correlations import resolve_correlations
from fastlca.sampling.design import Design
from fastlca.sampling.markets import market_shares, warn_of_undone_correlations
from fastlca.sampling.options import centred_variables
from fastlca.sampling.rounding import inward, placement

Multipliers = NDArray[np.float32]

_GENERAL, _CORRELATED = -1, -2
_PASS = 64
_SECOND_STREAM = 2**31


class Sampler:
    """Fills slot i + 1 of a batch with the multipliers of `variables[i]`; slot 0 holds ones.

    `variables` starts with those chosen, and goes on with those that they are drawn together with.
    """

    def __init__(self, database: Database, chosen: Integers, design: Design) -> None:
        self._design, options = design, design.options
        shares = market_shares(database, options.market_shares)
        needed = shares.column[np.isin(shares.variable, chosen)]
        self._shares = shares.take(np.isin(shares.column, needed))
        related = resolve_correlations(database, options.correlations, lognormal=options.lognormal)
        warn_of_undone_correlations(database, self._shares, related.variables)
        self._streams = database.variables.streams()
        partners = np.union1d(self._shares.variable, related.variables).astype(np.int64)
        self.variables = np.concatenate([chosen, partners[~np.isin(partners, chosen)]])
        self.slots = np.zeros(len(database.variables), np.int64)
        self.slots[self.variables] = 1 + np.arange(len(self.variables))
        self.offsets, self.scales = np.zeros((2, 1 + len(self.variables)))

        table = centred_variables(database.variables.take(self.variables), options.lognormal)
        kinds, correlated = _fast_kinds(table), self.slots[related.variables] - 1
        kinds[correlated] = _CORRELATED
        self._groups = [
            self._group(kind, table, np.flatnonzero(kinds == kind))
            for kind in (LOGNORMAL, NORMAL, TRIANGULAR, UNIFORM)
            if (kinds == kind).any()
        ]
        others = np.concatenate([correlated, np.flatnonzero(kinds == _GENERAL)])
        self._general, self._general_slots = None, others + 1
        if len(others):
            from fastlca.sampling.general import GeneralSampler

            self._general = GeneralSampler(
                table.take(others),
                related.mixing(),
                lambda position: database.describe_variable(self.variables[others[position]]),
            )
            self.offsets[others + 1] = self._general.offsets
            self.scales[others + 1] = self._general.scales

    def buffer(self, batches: int) -> Multipliers:
        """Room for `fill`."""
        multipliers = aligned((batches, len(self.scales), LANES), np.float32)
        multipliers[:, 0] = 1
        return multipliers

    def fill(self, first_batch: int, out: Multipliers, redrawn: Flags | None = None) -> None:
        """Draw len(out) batches. Variables flagged in `redrawn` use a second stream."""
        seed, strata = self._design.seed, self._design.strata

        def streams(variables: Integers) -> NDArray[np.uint32]:
            keys = self._streams[variables]
            return indices(keys if redrawn is None else keys + _SECOND_STREAM * redrawn[variables])

        bits, work = aligned((_PASS, LANES), np.int32), aligned((_PASS, LANES), np.float32)
        for group in self._groups:
            keyed = group._replace(variables=streams(group.variables))
            fill_group(keyed, seed, first_batch, strata, bits, work, out)
        if self._general:
            keys = streams(self.variables[self._general_slots - 1])
            words = np.empty((len(out), len(keys), LANES), np.int32)
            for batch, target in enumerate(words):
                fill_bits(seed, keys, first_batch + batch, strata, target)
            out[:, self._general_slots] = self._general.multipliers(words)
        if self._shares:
            self._keep_sums(out)

    def values(self, index: int, redrawn: Flags | None = None) -> Floats:
        """The values of `variables` in one draw."""
        multipliers = self.buffer(1)
        self.fill(index // LANES, multipliers, redrawn)
        return (self.offsets + self.scales * multipliers[0, :, index % LANES])[1:]

    def _group(self, kind: int, table: Variables, members: Integers) -> Group:
        own, slots = table.take(members), members + 1
        starts: Any = np.zeros(len(members))
        modes = starts
        if kind == LOGNORMAL:
            self.scales[slots] = np.where(own.negative, -1, 1) * np.exp(own.loc)
            widths = own.scale / np.log(2)
        elif kind == NORMAL:
            self.offsets[slots], self.scales[slots] = offsets, scales = placement(
                own.loc, own.scale
            )
            starts, widths = (own.loc - offsets) / scales, own.scale / scales
        else:
            span = own.maximum - own.minimum
            self.offsets[slots], self.scales[slots] = offsets, scales = placement(own.minimum, span)
            starts, ends = inward(
                (own.minimum - offsets) / scales, (own.maximum - offsets) / scales
            )
            widths = inward(starts, ends.astype(float) - starts)[1]
            modes = np.nan_to_num((own.loc - own.minimum) / span, nan=0.5)
        parameters: Any = (np.array(values, np.float32) for values in (starts, widths, modes))
        return Group(kind, indices(self.variables[members]), indices(slots), *parameters)

    def _keep_sums(self, out: Multipliers) -> None:
        """Rescale each market's drawn shares to the sum of their amounts."""
        shares = self._shares
        slots = self.slots[shares.variable]
        offsets, scales = self.offsets[slots, None], self.scales[slots, None]
        _, firsts, markets = np.unique(shares.column, return_index=True, return_inverse=True)
        values = offsets + scales * out[:, slots]
        drawn = np.add.reduceat(values * shares.factor[:, None], firsts, axis=1)
        if not drawn.all():
            raise FastLCAError(
                "A market's shares were all drawn as zero, so cannot keep their sum."
            )
        values *= (np.add.reduceat(shares.amount, firsts)[:, None] / drawn)[:, markets]
        out[:, slots] = (values - offsets) / scales


def _fast_kinds(table: Variables) -> Integers:
    """The kernel's kind of each variable; _GENERAL where float32 or the kernel will not do."""
    kind = table.distribution
    free = ~(np.isfinite(table.minimum) | np.isfinite(table.maximum))
    moderate = (table.scale >= 1e-3) & (table.scale <= 12)
    kinds = {
        LOGNORMAL: (kind == Distribution.LOGNORMAL) & free & moderate,
        NORMAL: (kind == Distribution.NORMAL) & free,
        TRIANGULAR: kind == Distribution.TRIANGULAR,
        UNIFORM: kind == Distribution.UNIFORM,
    }
    return np.select(list(kinds.values()), list(kinds), _GENERAL)
