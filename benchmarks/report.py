"""Collect the measurements of a run, and write them as a table, a plot and JSON."""

import json
import platform
from dataclasses import asdict, dataclass, field
from importlib.metadata import PackageNotFoundError, version
from statistics import median

import psutil

_PACKAGES = ("fastlca", "numpy", "scipy", "numba", "pypardiso", "mkl", "bw2calc", "scikit-umfpack")
_SERIES_HEADINGS = (
    "job",
    "seeds",
    "time: at the median ratio; worst",
    "against",
    "ratio: median; worst",
    "target",
    "draws by stronger solvers: median; most",
    "worst error",
    "peak memory",
)


@dataclass
class Series:
    """One job on many seeds. Its ratio is a speed against a peer, or else a cost."""

    job: str
    meaning: str
    target: str
    is_speed: bool
    runs: list = field(default_factory=list)

    def add(self, seed, seconds, against, *, fallbacks=None, error=None, megabytes=None):
        """`against` is the time that `seconds` is compared with, if any."""
        run = {"seed": seed, "seconds": seconds, "against": against, "ratio": None}
        if against is not None:
            run["ratio"] = against / seconds if self.is_speed else seconds / against
        self.runs.append(run | {"fallbacks": fallbacks, "error": error, "megabytes": megabytes})
        print(f"{self.job}: {self.runs[-1]}", flush=True)

    def cells(self):
        """A row under `_SERIES_HEADINGS`."""

        def each(key):
            return [run[key] for run in self.runs if run[key] is not None]

        seconds, ratios, errors, peaks = map(each, ("seconds", "ratio", "error", "megabytes"))
        typical, against, ratio = median(seconds), "", ""
        if ratios:
            worst = min(ratios) if self.is_speed else max(ratios)
            # On a machine whose speed drifts, the median times would not give the median ratio.
            ranked = sorted(self.runs, key=lambda run: run["ratio"])
            middle = ranked[(len(ranked) - 1) // 2 : len(ranked) // 2 + 1]
            typical = median(run["seconds"] for run in middle)
            against = _duration(median(run["against"] for run in middle))
            ratio = f"{_rounded(median(ratios))}; {_rounded(worst)} {self.meaning}"
        counts = each("fallbacks")
        stronger = [
            f"{name} {median(one[name] for one in counts):g}; {max(one[name] for one in counts)}"
            for name in (counts[0] if counts else ())
        ]
        return [
            self.job,
            str(len(self.runs)),
            f"{_duration(typical)}; {_duration(max(seconds))}",
            against,
            ratio,
            self.target,
            ", ".join(stronger),
            f"{max(errors):.0e}" if errors else "",
            f"{max(peaks):,.0f} MB" if peaks else "",
        ]


@dataclass
class Record:
    context: dict = field(default_factory=dict)
    timings: list = field(default_factory=list)
    figures: list = field(default_factory=list)
    series: list = field(default_factory=list)

    def add_timing(self, job, contender, seconds, first_call, megabytes):
        values = {"seconds": seconds, "first_call": first_call, "megabytes": megabytes}
        self.timings.append({"job": job, "contender": contender, **values})

    def add_figure(self, name, value, unit="", target=""):
        self.figures.append({"name": name, "value": float(value), "unit": unit, "target": target})

    def add_series(self, job, meaning, target, *, is_speed):
        self.series.append(Series(job, meaning, target, is_speed))
        return self.series[-1]

    def write(self, folder):
        """Write results.md, .json and .png, and return the text of the first."""
        self.context |= _machine()
        jobs = {}
        for timing in self.timings:
            jobs.setdefault(timing["job"], []).append(timing)
        lines = [f"- {key}: {value}" for key, value in self.context.items()]
        lines += _timing_table(jobs) if jobs else []
        rows = [series.cells() for series in self.series if series.runs]
        if rows:
            rule = ["---"] * len(_SERIES_HEADINGS)
            lines += ["", *(f"| {' | '.join(row)} |" for row in (_SERIES_HEADINGS, rule, *rows))]
        if self.figures:
            lines += ["", "| measurement | value | target |", "|---|---|---|"]
            lines += [
                f"| {one['name']} | {_rounded(one['value'])} {one['unit']} | {one['target']} |"
                for one in self.figures
            ]
        text = "\n".join(lines) + "\n"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "results.md").write_text(text, encoding="utf-8")
        (folder / "results.json").write_text(json.dumps(asdict(self), indent=1))
        if jobs:
            _plot(jobs, self.context, folder / "results.png")
        return text


def _is_ours(timing):
    return timing["contender"].startswith("fastlca")


def _timing_table(jobs):
    lines = ["", "| job | contender | time | against fastlca | first call | added memory |"]
    lines.append("|---|---|---|---|---|---|")
    lost = []
    for job, timings in jobs.items():
        ours = next((one["seconds"] for one in timings if _is_ours(one)), None)
        for one in timings:
            ratio = f"{_rounded(one['seconds'] / ours)}x" if ours else ""
            cells = (job, one["contender"], _duration(one["seconds"]), ratio)
            rest = f"{_duration(one['first_call'])} | {one['megabytes']:,.0f} MB"
            lines.append(f"| {' | '.join(cells)} | {rest} |")
            if ours and one["seconds"] < ours and not _is_ours(one):
                lost.append(f"{job} (to {one['contender']})")
    return [*lines, "", f"Cases that fastlca loses: {'; '.join(lost) or 'none'}."]


def _rounded(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _duration(seconds):
    if seconds >= 1:
        factor, unit = 1, "s"
    elif seconds >= 1e-4:
        factor, unit = 1e3, "ms"
    else:
        factor, unit = 1e6, "µs"
    return f"{_rounded(seconds * factor)} {unit}"


def _machine():
    from cpuinfo import get_cpu_info

    found = []
    for name in _PACKAGES:
        try:
            found.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            found.append(f"no {name}")
    processor = get_cpu_info().get("brand_raw", platform.machine())
    memory = psutil.virtual_memory().total / 2**30
    return {
        "hardware": f"{processor}, {psutil.cpu_count()} CPUs, {memory:.0f} GB, {platform.system()}",
        "versions": f"Python {platform.python_version()}, {', '.join(found)}",
    }


def _plot(jobs, context, path):
    from matplotlib.figure import Figure

    heights = [len(timings) + 1 for timings in jobs.values()]
    figure = Figure(figsize=(9, 1.2 + 0.3 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(jobs), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for panel, (job, timings) in zip(panels, jobs.items(), strict=True):
        for row, one in enumerate(timings):
            panel.plot(one["seconds"], row, "o", color="#0072B2" if _is_ours(one) else "#E69F00")
            note = _duration(one["seconds"])
            panel.annotate(note, (one["seconds"], row), (7, -3), textcoords="offset points")
        panel.set_yticks(range(len(timings)), [one["contender"] for one in timings])
        panel.set(xscale="log", ylim=(len(timings) - 0.4, -0.6), xmargin=0.12)
        panel.set_title(job, loc="left", fontsize=10, fontweight="bold")
    panels[-1].set_xlabel("seconds (less is better)")
    figure.suptitle(f"{context['hardware']}\n{context.get('database', '')}", fontsize=9)
    figure.savefig(path, dpi=110)
