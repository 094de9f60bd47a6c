"""Formulas to first order: an entry that follows one becomes a term for each of its drawn inputs.

Taylor's sums then need to know nothing of formulas, since a parameter is just a variable that feeds
several entries. What a first order cannot see is a jump, so those are looked for and told of.
"""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fastlca.core.adjoint import Outer
from fastlca.core.chain_rule import Slopes, by_formulas
from fastlca.errors import FastLCAWarning, listing
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.cache import kept
from fastlca.model.database import Database
from fastlca.model.entries import CERTAIN, Entries
from fastlca.model.evaluation import Evaluation
from fastlca.model.formulas import NAMES
from fastlca.model.operations import OPERATIONS
from fastlca.model.parameters import drawn_behind, formula_entries, formulas_in
from fastlca.sampling.derived import pilot_sample


class Linearized(NamedTuple):
    """A database's formulas at one point.

    Attributes:
        entries: by input. A term has the amount of its entry, and so must not be summed.
        slopes: nodes x variables, the derivatives by those that are drawn.
        steep: the nodes with an infinite or undefined slope, which is taken as zero.
    """

    entries: dict[str, Entries]
    slopes: sparse.csr_array
    steep: Integers


def linearized(database: Database, values: Floats) -> Linearized:
    """At these values of the nodes. A term stays even where it is zero, as that of a switch is."""
    formulas, variables = formulas_in(database), database.variables
    drawn = np.flatnonzero(variables.gives_input())
    inputs, local = variables.node[drawn], Slopes(formulas, values)
    to_variables = sparse.csr_array(
        (formulas.nodes.factor[inputs], (np.arange(len(drawn)), drawn)),
        (len(drawn), len(variables)),
    )
    slopes, dependence = local.forward(inputs) @ to_variables, local.dependence(inputs)
    cells = slopes.tocoo()
    steep = np.unique(cells.row[~np.isfinite(cells.data)])
    slopes.data[~np.isfinite(slopes.data)] = 0
    entries = dict(database.entries)
    for name, (positions, nodes) in formula_entries(database).items():
        pairs = dependence[nodes].tocoo()
        variable = entries[name].variable.copy()
        variable[positions] = CERTAIN
        terms = entries[name].take(positions[pairs.row])
        if terms:
            own = slopes[nodes[pairs.row], drawn[pairs.col]]
            terms = replace(terms, variable=drawn[pairs.col], factor=terms.factor * own)
        entries[name] = Entries.concatenate([replace(entries[name], variable=variable), terms])
    return Linearized(entries, slopes, steep)


@kept
def _jumps(database: Database) -> Integers:
    """The tests and roundings whose outcome changes as the inputs are drawn."""
    formulas, variables = formulas_in(database), database.variables
    nodes, inputs = formulas.nodes, variables.node[variables.gives_input()]
    stepping = [NAMES.index(name) for name, operation in OPERATIONS.items() if operation.steps]
    steps = np.flatnonzero(np.isin(nodes.operation, stepping) & formulas.following(inputs))
    if not len(steps):
        return steps
    is_choice = nodes.operation[steps] == NAMES.index("if")
    watched = np.where(is_choice, nodes.first[steps], steps)
    sample = nodes.factor[inputs, None] * pilot_sample(database)
    values = Evaluation(formulas, inputs, watched)(np.column_stack([nodes.value[inputs], sample]))
    values[is_choice] = np.abs(np.sign(values[is_choice]))
    return np.asarray(watched[np.fmin.reduce(values, axis=1) < np.fmax.reduce(values, axis=1)])


def may_jump(database: Database, steep: Integers) -> bool:
    return bool(len(_jumps(database)) or len(steep))


def jumping_variables(database: Database, steep: Integers, parts: list[Outer] | None) -> Flags:
    """Flag the drawn variables whose effect on these results, or on any, derivatives miss."""
    formulas, flags = formulas_in(database), np.zeros(len(database.variables), bool)
    feeding = [np.zeros(0, int)]
    for name, (positions, nodes) in formula_entries(database).items():
        own, matters = database.entries[name].take(positions), np.full(len(nodes), parts is None)
        for part in parts or ():
            if part.input == name:
                matters |= part.left[own.row].any(axis=1) & (part.right[own.column] != 0)
        feeding.append(nodes[matters])
    fed, jumps = np.concatenate(feeding), _jumps(database)
    causes = np.concatenate([jumps[formulas.behind(fed)[jumps]], np.intersect1d(steep, fed)])
    flags[drawn_behind(database, causes)] = True
    return flags


def warn_of_jumps(database: Database, variables: Flags) -> None:
    if variables.any():
        names = listing(map(database.describe_variable, np.flatnonzero(variables)[:6].tolist()), 5)
        warnings.warn(
            f"A first-order variance misses the effect of {names}: a formula jumps as it varies, "
            "as with a switch, or has no finite slope. `monte_carlo` and `sobol` take it in.",
            FastLCAWarning,
            stacklevel=4,
        )


def piloted_terms(
    database: Database, parts: list[Outer], jumping: Flags
) -> tuple[Integers, Floats]:
    """The variables that share a formula with those that jump, and the variance that each causes.

    It is Jansen's total effect on the pilot sample, with the formulas exact and the rest linear.
    """
    formulas, variables = formulas_in(database), database.variables
    seeds = by_formulas(database, parts)
    wanted = np.flatnonzero((seeds != 0) & formulas.following(variables.node[jumping]))
    drawn = np.flatnonzero(variables.gives_input())
    rows = np.flatnonzero(formulas.behind(wanted)[variables.node[drawn]])
    inputs = variables.node[drawn[rows]]
    wanted = np.flatnonzero((seeds != 0) & formulas.following(inputs))
    evaluation = Evaluation(formulas, inputs, wanted)
    sample = formulas.nodes.factor[inputs, None] * pilot_sample(database)[rows]
    results, terms = evaluation(sample), np.zeros(len(rows))
    for at in range(len(rows)):
        other = sample.copy()
        other[at] = np.roll(sample[at], 1)
        with np.errstate(all="ignore"):
            changes = seeds[wanted] @ (evaluation(other) - results)
        terms[at] = np.mean(np.nan_to_num(changes, posinf=0, neginf=0) ** 2) / 2
    return drawn[rows], terms
