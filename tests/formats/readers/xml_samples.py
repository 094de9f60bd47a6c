"""One small economy in each XML format, as members by name.

A kiln makes 2 kg of lime and 1 kg of grit from 3 kWh, sends 0.5 kg of ash to a landfill and emits
4 kg of CO2. The power plant emits 0.1 kg a MJ, and the landfill 200 g a kg.
"""

ECOSPOLD_1 = "http://www.EcoInvent.org/EcoSpold01"
ECOSPOLD_2 = "http://www.EcoInvent.org/EcoSpold02"
KILN_CO2 = 4 + 3 * 3.6 * 0.1 + 0.5 * 0.2


def tag(name, /, *content, **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{''.join(map(str, content))}</{name}>\n"


def group(code):
    """Such as "i5" for input group 5."""
    return tag("inputGroup" if code[0] == "i" else "outputGroup", code[1])


def exchange_1(number, name, amount, code, unit="kg", **attributes):
    fields = {"number": number, "name": name, "unit": unit, "meanValue": amount}
    return tag("exchange", group(code) if code else "", **fields, **attributes)


def dataset_1(name, *flow_data, location="CH", kind=1, **function):
    about = tag(
        "processInformation",
        tag("referenceFunction", name=name, **{"amount": 1, "unit": "kg"} | function),
        tag("geography", location=location),
        tag("dataSetInformation", type=kind),
    )
    return tag("dataset", tag("metaInformation", about), tag("flowData", *flow_data), number=1)


def document_1(*datasets):
    return tag("ecoSpold", *datasets, xmlns=ECOSPOLD_1).encode()


def co2_1(amount, unit="kg", code="o4", **attributes):
    fields = {"category": "air", "subCategory": "high population density"} | attributes
    return exchange_1(9, "CO2", amount, code, unit, **fields)


def ecospold1(*allocations, **uncertainty):
    kiln = dataset_1(
        "lime",
        exchange_1(1, "lime", 2, "o0"),
        exchange_1(2, "grit", 1, "o2"),
        exchange_1(3, "power", 3, "i5", "kWh", location="CH"),
        exchange_1(4, "ash", 0.5, "o3"),
        co2_1(4, **uncertainty),
        *allocations,
    )
    power = [
        dataset_1("power", exchange_1(3, "power", 1, "o0", "MJ"), co2_1(amount), location=place)
        for place, amount in (("AT", 9), ("CH", 0.1))
    ]
    landfill = dataset_1("ash", exchange_1(1, "ash", 1, "o0"), co2_1(200, "g"))
    method = dataset_1("GWP", co2_1(1, code=""), kind=4, category="IPCC", subCategory="climate")
    return {
        "kiln.xml": document_1(kiln),
        "rest.XML": document_1(*power, landfill),
        "method.xml": document_1(method),
    }


def exchange_2(name, amount, code, *content, unit="kg", **attributes):
    kind = "elementaryExchange" if code[1] == "4" else "intermediateExchange"
    labels = tag("name", name), tag("unitName", unit)
    attributes |= {f"{kind}Id": name.lower(), "amount": amount}
    return tag(kind, *labels, *content, group(code), **attributes)


def activity_2(key, *exchanges, dataset="activityDataset", **attributes):
    description = tag(
        "activityDescription",
        tag("activity", tag("activityName", f"the {key}"), id=key, **attributes),
        tag("geography", tag("shortname", "CH")),
    )
    content = tag(dataset, description, tag("flowData", *exchanges))
    return tag("ecoSpold", content, xmlns=ECOSPOLD_2).encode()


def ecospold2(*uncertainty, kiln=None):
    """As a linked release has it: the kiln's waste is a negative input, and its grit is apart."""
    air = tag("compartment", tag("compartment", "air"), tag("subcompartment", "unspecified"))
    spread = tag("uncertainty", *uncertainty) if uncertainty else ""
    kiln = kiln or activity_2(
        "kiln",
        exchange_2("grit", 0, "o0"),
        exchange_2("lime", 2, "o0"),
        exchange_2("power", 3, "i5", unit="kWh", activityLinkId="plant"),
        exchange_2("ash", -0.5, "i5", spread, activityLinkId="landfill"),
        exchange_2("CO2", 4, "o4"),
    )
    factor = tag("factor", elementaryExchangeId="co2", amount=1)
    indicators = (
        tag("indicator", tag("name", "GWP"), tag("unitName", "kg"), factor, id="gwp"),
        tag("indicator", tag("name", "without factors")),
    )
    method = tag(
        "impactMethod", tag("name", "IPCC"), tag("category", tag("name", "climate"), *indicators)
    )
    listed = tag("elementaryExchange", tag("name", "CO2"), tag("unitName", "kg"), air, id="co2")
    power = exchange_2("power", 1, "o0", unit="MJ")
    return {
        "datasets/kiln.spold": kiln,
        "datasets/dirty.spold": activity_2("dirty", power, exchange_2("CO2", 9, "o4")),
        "datasets/plant.spold": activity_2(
            "plant", power, exchange_2("CO2", 0.1, "o4"), dataset="childActivityDataset"
        ),
        "datasets/landfill.spold": activity_2(
            "landfill", exchange_2("ash", -1, "o0"), exchange_2("CO2", 200, "o4", unit="g")
        ),
        "MasterData/Flows.xml": tag("validElementaryExchanges", listed, xmlns=ECOSPOLD_2).encode(),
        "MasterData/Units.xml": tag("validUnits", xmlns=ECOSPOLD_2).encode(),
        "method.xml": tag("ecoSpold", method, xmlns=ECOSPOLD_2).encode(),
        "FilenameToActivityLookup.csv": b"Filename;ActivityName\n",
    }


def fields(**values):
    return "".join(tag(name, value) for name, value in values.items())


def data_set(kind, key, information, reference, *content, version="01.00.000"):
    about = tag("dataSetInformation", tag("UUID", key), information)
    about = tag(f"{kind}Information", about, tag("quantitativeReference", reference))
    owner = tag(
        "administrativeInformation", fields(publicationAndOwnership=fields(dataSetVersion=version))
    )
    return tag(
        f"{kind}DataSet", about, *content, owner, xmlns=f"http://lca.jrc.it/ILCD/{kind}"
    ).encode()


def ilcd_exchange(flow, direction, amount, *content):
    reference = tag("referenceToFlowDataSet", fields(shortDescription=flow), refObjectId=flow)
    return reference + fields(exchangeDirection=direction, meanAmount=amount) + "".join(content)


def ilcd_process(key, *exchanges, **options):
    """The first exchange is the reference."""
    items = (tag("exchange", item, dataSetInternalID=n) for n, item in enumerate(exchanges))
    name = tag(
        "name",
        tag("baseName", "窑", **{"xml:lang": "zh"}),
        tag("baseName", key, **{"xml:lang": "en"}),
    )
    reference = fields(referenceToReferenceFlow=0)
    return data_set("process", key, name, reference, tag("exchanges", *items), **options)


def ilcd_flow(key, kind, *properties, path=()):
    levels = (tag("category", name, level=level) for level, name in enumerate(path))
    information = tag("name", fields(baseName=key))
    information += tag("classificationInformation", tag("elementaryFlowCategorization", *levels))
    items = (
        tag(
            "flowProperty",
            tag("referenceToFlowPropertyDataSet", fields(shortDescription=name), refObjectId=name),
            fields(meanValue=value),
            dataSetInternalID=number,
        )
        for number, (name, value) in enumerate(properties or [("mass", 1)])
    )
    method = tag("modellingAndValidation", tag("LCIMethod", fields(typeOfDataSet=f"{kind} flow")))
    reference = fields(referenceToReferenceFlowProperty=0)
    return data_set("flow", key, information, reference, method, tag("flowProperties", *items))


def ilcd_method(*factors):
    """Factors are a flow, its description, a direction, a value and a location."""
    items = (
        tag(
            "factor",
            tag("referenceToFlowDataSet", fields(shortDescription=description), refObjectId=flow),
            fields(location=location, exchangeDirection=direction, meanValue=value),
        )
        for flow, description, direction, value, location in factors
    )
    unit = tag("referenceQuantity", fields(shortDescription="kg CO2 eq"))
    information = fields(name="climate", methodology="EF")
    return data_set("LCIAMethod", "gwp", information, unit, tag("characterisationFactors", *items))


def ilcd(*on_co2):
    members = {}
    for quantity, unit in (("mass", "kg"), ("energy", "MJ"), ("volume", "m3")):
        units = (
            tag("unit", fields(name=n), dataSetInternalID=i) for i, n in enumerate(("x", unit))
        )
        members[f"unitgroups/{unit}"] = data_set(
            "unitGroup", unit, "", fields(referenceToReferenceUnit=1), tag("units", *units)
        )
        members[f"flowproperties/{quantity}"] = data_set(
            "flowProperty", quantity, "", tag("referenceToReferenceUnitGroup", refObjectId=unit)
        )
    air = ("Emissions", "Emissions to air", "Emissions to air, unspecified")
    members |= {
        "flows/co2": ilcd_flow("co2", "Elementary", path=air),
        "flows/lime": ilcd_flow("lime", "Product"),
        "flows/grit": ilcd_flow("grit", "Product", ("volume", 1), ("mass", 6)),
        "flows/power": ilcd_flow("power", "Product", ("energy", 1)),
        "flows/ash": ilcd_flow("ash", "Waste"),
        "processes/kiln": ilcd_process(
            "kiln",
            ilcd_exchange("lime", "Output", 2),
            ilcd_exchange("grit", "Output", 1),
            ilcd_exchange("power", "Input", 1, fields(resultingAmount=10.8)),
            ilcd_exchange("ash", "Output", 0.5),
            ilcd_exchange("co2", "Output", 4, *on_co2),
        ),
        "processes/plant": ilcd_process(
            "plant", ilcd_exchange("power", "Output", 1), ilcd_exchange("co2", "Output", 0.1)
        ),
        "processes/landfill": ilcd_process(
            "landfill", ilcd_exchange("ash", "Input", 1), ilcd_exchange("co2", "Output", 0.2)
        ),
        "lciamethods/gwp": ilcd_method(
            ("co2", "", "Output", 1, ""), ("co2", "", "Output", 7, "PT")
        ),
    }
    return {f"ILCD/{name}.xml": content for name, content in members.items()}
