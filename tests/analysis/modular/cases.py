"""Systems of modules, and slow ways to solve them that share nothing with the engine."""

import itertools

import numpy as np

import fastlca as fl


def economy(recipes, production=None):
    """From {product: (scores, {input: amount})}. The categories are "gw" and "land"."""
    names = list(recipes)
    matrix = np.diag([float((production or {}).get(name, 1)) for name in names])
    for column, (_, inputs) in enumerate(recipes.values()):
        for name, amount in inputs.items():
            matrix[names.index(name), column] -= amount
    scores = np.array([[*np.atleast_1d(own), 0][:2] for own, _ in recipes.values()]).T
    labels = {"processes": names, "products": names, "categories": ["gw", "land"]}
    return fl.System(fl.Database.from_matrices(matrix, scores, np.eye(2), **labels), "superlu")


def modular(specs):
    """From {module: (outputs, scores, inputs)}: a process for each, on generic supplies.

    The generic supplies are cut off. Their scores are large, so that any that is left shows.
    """
    recipes, modules = {}, []
    for name, (outputs, scores, inputs) in specs.items():
        recipes |= {f"generic {product}": ((77, 55), {}) for product in inputs}
        recipes[name] = scores, {f"generic {p}": amount for p, amount in inputs.items()}
        outputs = {outputs: 1} if isinstance(outputs, str) else outputs
        modules.append(fl.Module(name, {name: 1}, outputs, {f"generic {p}": p for p in inputs}))
    return economy(recipes), modules


def random_specs(seed, products=5, most=3, loops=0.0, credits=0.0, least=0.0, gain=1.0, decades=0):
    """Single-output modules for "p0", "p1", ..., in units and sizes that span `decades`."""
    random = np.random.default_rng(seed)
    units = 10 ** random.uniform(-decades / 2, decades / 2, products)
    specs = {}
    for made in range(products):
        for variant in range(random.integers(1, most + 1)):
            size = 10 ** random.uniform(-decades / 2, decades / 2)
            inputs = {
                f"p{used}": size
                * units[used]
                * random.uniform(0.05, gain)
                * (-1 if random.random() < credits else 1)
                for used in range(products)
                if random.random() < (0.5 if used > made else loops)
            }
            scores = size * random.uniform(least, 1, 2)
            specs[f"m{made}.{variant}"] = {f"p{made}": size * units[made]}, scores, inputs
    return specs


def brute_force(specs, demand):
    """Scores by the set of a chain's modules, from a dense solve; None if a loop is wasteful."""
    makers = {}
    for name, (outputs, _, _) in specs.items():
        makers.setdefault(*outputs, []).append(name)
    found = {}
    for choice in itertools.product(*makers.values()):
        chosen, needed = dict(zip(makers, choice, strict=True)), list(demand)
        for product in needed:
            needed += [p for p in specs[chosen[product]][2] if p not in needed]
        if (key := frozenset(chosen[p] for p in needed)) in found:
            continue
        parts = [specs[chosen[product]] for product in needed]
        made = np.array([outputs[p] for p, (outputs, _, _) in zip(needed, parts, strict=True)])
        used = np.array([[inputs.get(p, 0) for _, _, inputs in parts] for p in needed])
        found[key] = None
        if np.abs(np.linalg.eigvals(np.abs(used / made))).max() < 1:
            runs = np.linalg.solve(np.diag(made) - used, [demand.get(p, 0) for p in needed])
            found[key] = runs @ np.array([scores for _, scores, _ in parts])
    return found


def members(chains):
    """The set of modules in each row of a table of chains."""
    return [frozenset(row.dropna()) for _, row in chains.filter(like="module:").iterrows()]


def stages(counts, seed=0):
    """A line of stages, the last of which makes "heat"."""
    random = np.random.default_rng(seed)
    products = [f"stage {number}" for number in range(len(counts) - 1)] + ["heat"]
    return {
        f"{stage}.{variant}": (
            {products[stage]: 1},
            random.uniform(0.1, 1, 2),
            {products[stage - 1]: random.uniform(0.8, 1.3)} if stage else {},
        )
        for stage, count in enumerate(counts)
        for variant in range(count)
    }


HEATING = {
    "gas boiler": ("heat", (7, 1), {}),
    "wood boiler": ("heat", (0.5, 0), {"chips": 2}),
    "forest chips": ("chips", (0.25, 4), {}),
    "sawmill chips": ("chips", (1, 1), {}),
}
