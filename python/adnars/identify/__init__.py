"""`adnars identify`: the taxa that a library holds, given a panel of genomes."""

from adnars.identify.result import IdentifyResult
from adnars.identify.stage import identify_taxa

__all__ = ["IdentifyResult", "identify_taxa"]
