"""The variables that a run does not draw, so that their entries keep their amounts."""

from dataclasses import replace

import numpy as np

from fastlca.model.arrays import Flags
from fastlca.model.database import Database
from fastlca.model.entries import CERTAIN, Entries
from fastlca.model.variables import FORMULA
from fastlca.sampling.options import SamplingOptions


def held_variables(database: Database, options: SamplingOptions) -> Flags:
    """Flag those that `vary` leaves out, and those that are taken as `known`.

    A variable that feeds entries of several kinds is one quantity, and any of them has it drawn.
    One that follows a formula is held if all that it follows is.
    """
    variables, formulas = database.variables, database.formulas
    # The extra flag at the end takes the entries that are CERTAIN.
    held = np.full(len(variables) + 1, options.vary is not None)
    for kind in options.vary or ():
        if kind in database.entries:
            held[database.entries[kind].variable] = False
    held = held[:CERTAIN]
    if formulas is None or (options.vary is None and not options.known):
        held[list(options.known)] = True
        return held

    inputs = np.flatnonzero(variables.gives_input())
    derived, nodes = variables.distribution == FORMULA, variables.node[inputs]
    if options.vary is not None:
        # An input without a name is the own distribution of the entry whose formula it is in.
        is_own = formulas.behind(variables.node[derived & ~held])[nodes]
        is_named = np.isin(nodes, formulas.parameters)
        held[inputs] = ~np.where(is_named, "parameter" in options.vary, is_own)
    held[list(options.known)] = True
    held[derived] = ~formulas.following(nodes[~held[inputs]])[variables.node[derived]]
    return held


def held_entries(entries: Entries, held: Flags) -> Entries:
    """The same entries, with those of the held variables made certain."""
    if not held.any():
        return entries
    is_held = np.append(held, False)[entries.variable]
    return replace(entries, variable=np.where(is_held, CERTAIN, entries.variable))
