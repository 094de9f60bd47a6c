"""Small models, written as the rows of a plain table."""

import warnings
from contextlib import contextmanager

import fastlca as fl

METHOD = "category,flow,compartment,factor,unit\nwarming,CO2,air,1,kg\n"
HEADER = "process,type,flow,amount,unit,compartment,gsd,distribution,loc\n"


def process(name, *exchanges, co2=1, gsd=""):
    """It makes 1 kg of the product with its name in capitals. An exchange is the rest of a row."""
    rows = [f"product,{name.upper()},1,kg", *exchanges]
    if co2:
        rows.append(f"emission,CO2,{co2},kg,air,{gsd}")
    return "".join(f"{name},{row}\n" for row in rows)


def typed_system(folder, *processes, method=METHOD, **options):
    (folder / "model.csv").write_text(HEADER + "".join(processes))
    (folder / "method.csv").write_text(method)
    return fl.System(fl.read(folder / "model.csv", folder / "method.csv", **options))


@contextmanager
def no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", fl.FastLCAWarning)
        yield
