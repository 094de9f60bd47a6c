"""The options of `read`, as readers and linking get them."""

import os
from dataclasses import dataclass

CONVENTIONS = ("fastlca", "source")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """`read` checks and documents them. A reader finds them in `source.options`."""

    allocation: str = "default"
    default_spread: float | None = None
    normalization: str | None = None
    mapping: tuple[str | os.PathLike[str], ...] = ()
    write_mapping: str | os.PathLike[str] | None = None
    conventions: str = "fastlca"
    product_system: str | None = None
    databases: tuple[str, ...] = ()
    regional: bool | None = None
    max_gsd: float | None = None
    pedigree: str | None = None
