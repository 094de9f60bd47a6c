"""Small openLCA packages, in which every flow is in kilograms and has no unit group."""

MASS = {"@id": "mass", "refUnit": "kg"}
VOLUME = {"@id": "volume", "refUnit": "m3"}


def ref(key):
    return {"@id": key}


def flow(kind, category="", litres=None, **fields):
    factors = [{"flowProperty": MASS, "conversionFactor": 1, "isRefFlowProperty": True}]
    if litres:
        factors.append({"flowProperty": VOLUME, "conversionFactor": litres / 1000})
    return {"flowType": f"{kind}_FLOW", "category": category, "flowProperties": factors, **fields}


def output(key, amount, **fields):
    return {"flow": ref(key), "amount": amount, **fields}


def taken(key, amount, provider=None, **fields):
    return output(key, amount, isInput=True, defaultProvider=provider and ref(provider), **fields)


def process(main, *exchanges, **fields):
    """The first exchange is the reference, and the others are numbered from 1."""
    main = output(main, 1) if isinstance(main, str) else main
    items = [{**main, "isQuantitativeReference": True}, *exchanges]
    return {"exchanges": [{**item, "internalId": n} for n, item in enumerate(items)], **fields}


def parameter(name, content, **fields):
    if isinstance(content, str):
        return {"name": name, "isInputParameter": False, "formula": content, "value": -1, **fields}
    return {"name": name, "isInputParameter": True, "value": content, **fields}


def factor(key, value, **fields):
    return {"flow": ref(key), "value": value, **fields}


def share(kind, product, value, **fields):
    return {
        "allocationType": f"{kind}_ALLOCATION",
        "product": ref(product),
        "value": value,
        **fields,
    }


def system(reference, *links, values=(), **fields):
    """A link is a process, the number of its exchange and a provider."""
    return {
        "refProcess": ref(reference),
        "processLinks": [
            {"process": ref(user), "exchange": {"internalId": number}, "provider": ref(provider)}
            for user, number, provider in links
        ],
        "parameterSets": [
            {"name": "other", "parameters": [{"name": "load", "value": 1e6}]},
            {"name": "usual", "isBaseline": True, "parameters": list(values)},
        ],
        **fields,
    }


def members(documents, **manifest):
    """The files of a package with these documents, some flows and a category."""
    documents = {
        "flows/co2": flow("ELEMENTARY", "Elementary flows/Emission to air"),
        **{f"flows/{name}": flow("PRODUCT") for name in ("glass", "sand", "gas", "grit")},
        "lcia_categories/gwp": {"impactFactors": [factor("co2", 1)]},
        **documents,
    }
    files = {
        f"{path}.json": {**ref(path.split("/")[1]), "name": path.split("/")[1], **fields}
        for path, fields in documents.items()
        if fields is not None
    }
    return files | {"openlca.json": {"schemaVersion": 5, **manifest}}
