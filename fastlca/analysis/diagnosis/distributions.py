"""Distributions that the import had to repair, and those that would spoil a simulation."""

from collections.abc import Iterator

import numpy as np

from fastlca.analysis.diagnosis.findings import INFO, WARNING, Finding
from fastlca.analysis.diagnosis.subjects import placed_notes
from fastlca.formats.linking.plausibility import off_centre
from fastlca.model.arrays import Flags, Floats
from fastlca.model.database import Database
from fastlca.model.entries import AXES, Role
from fastlca.model.labels import SINGULAR
from fastlca.model.notes import Subject, placed
from fastlca.model.variables import FORMULA, Distribution, Variables
from fastlca.sampling.moments import moments

# A skewed distribution can hold its amount within one SD, and yet have a mean this many times it.
_FAR = 10.0
_REPAIRS = ("invalid distribution", "repaired distribution", "amount outside bounds")
_AT_SOURCE = "Correct it in the source, and import again."
_ADVICE = {
    "extreme distribution": "A few draws will decide the mean. Narrow it, or give it bounds.",
    "distribution off its amount": "Draws will miss the static result. Check its unit and bounds.",
    "production near zero": "Such draws blow up the results. Bound it, or make it certain.",
    "sign can change": "If that is not meant, give it a bound at zero or make it lognormal.",
}

# A geometric standard deviation above this puts the mean 14 times above the median.
_WIDE_GSD = 10.0


def repaired_distributions(database: Database) -> Iterator[Finding]:
    notes = database.notes[database.notes["kind"].isin([*_REPAIRS, "zero spread"])]
    ids = placed_notes(database, notes)["process"].reindex(notes.index, fill_value="")
    notes = notes.assign(position=database.processes.index.get_indexer(ids))
    for note in notes[notes["kind"].isin(_REPAIRS)].itertuples():
        message = placed(note.source, note.place, note.message)
        processes = [note.position] if note.position >= 0 else []
        yield Finding(WARNING, note.kind, message, _AT_SOURCE, processes)
    if places := notes.loc[notes["kind"] == "zero spread", "position"].tolist():
        processes = sorted(set(places) - {-1})
        message = f"{len(places):,} distributions have no spread, and are taken as certain."
        advice = "Results understate the uncertainty. `--default-spread` on import gives them one."
        yield Finding(INFO, "zero spread", message, advice, processes, len(places))


def extreme_distributions(database: Database) -> Iterator[Finding]:
    variables = database.variables
    if not len(variables):
        return
    mean, variance = moments(variables)
    with np.errstate(all="ignore"):
        sd = np.sqrt(variance)
        cv = sd / np.abs(mean)
        lognormal = variables.distribution == Distribution.LOGNORMAL
        wide = ~np.isfinite(sd) | (lognormal & (cv**2 > np.expm1(np.log(_WIDE_GSD) ** 2)))
        gsd = np.where(lognormal, np.exp(variables.scale), np.inf)
    is_drawn = np.append(variables.distribution != FORMULA, False)
    crossing = _can_cross_zero(variables)
    for name, (_, columns) in AXES.items():
        entries = database.entries[name]
        at = np.flatnonzero(is_drawn[entries.variable] & (entries.factor != 0))
        v = entries.variable[at]
        with np.errstate(all="ignore"):
            amount = entries.amount[at] / entries.factor[at]
            # Parameters may have been rounded to single precision.
            off = np.abs(amount - mean[v]) > 4 * sd[v] + 1e-5 * np.abs(amount)
            off |= (np.abs(mean[v]) > _FAR * np.abs(amount)) & (amount != 0) & ~wide[v]
        off |= off_centre(variables.take(v), amount)
        made, signed = entries.role[at] == Role.PRODUCTION, crossing[v] & (amount != 0) & ~wide[v]
        spread = "has a standard deviation of {:.3g} times its mean"
        rules: list[tuple[str, Flags, Floats, str]] = [
            (
                "extreme distribution",
                wide[v] & lognormal[v],
                gsd[v],
                "has a geometric SD of {:.3g}",
            ),
            ("extreme distribution", wide[v] & ~lognormal[v], sd[v], "has no finite variance"),
            ("distribution off its amount", off, mean[v], "has a mean of {:.4g}, far from it"),
            ("production near zero", signed & made & (cv[v] > 0.2), cv[v], spread),
            ("sign can change", signed & ~made & (cv[v] > 0.5), cv[v], spread),
        ]
        for kind, found, values, text in rules:
            # An exchange that allocation has split is still one distribution.
            hits = np.flatnonzero(found)
            hits = hits[np.unique(v[hits], return_index=True)[1]]
            for hit in hits[np.argsort(-np.abs(values[hits]), kind="stable")]:
                message = (
                    f"The distribution of {database.describe_entry(name, at[hit])}, with the "
                    f"amount {amount[hit]:.4g}, {text.format(values[hit])}."
                )
                processes = [entries.column[at[hit]]] if columns == "processes" else []
                about = _subject(database, name, at[hit])
                yield Finding(WARNING, kind, message, _ADVICE[kind], processes, values[hit], about)


def _subject(database: Database, name: str, position: int) -> Subject:
    entries = database.entries[name]
    ids = {
        SINGULAR[axis]: getattr(database, axis).index[at[position]]
        for axis, at in zip(AXES[name], (entries.row, entries.column), strict=True)
        if axis in ("processes", "products", "flows")
    }
    return Subject(**ids) if "process" in ids or "flow" in ids else Subject()


def _can_cross_zero(variables: Variables) -> Flags:
    kind = variables.distribution
    endless = np.isin(kind, (Distribution.NORMAL, Distribution.GUMBEL, Distribution.STUDENT_T))
    ranged = np.isin(kind, (Distribution.UNIFORM, Distribution.TRIANGULAR, Distribution.BETA_PERT))
    return (endless | ranged) & ~(variables.minimum >= 0) & ~(variables.maximum <= 0)
