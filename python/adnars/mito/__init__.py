"""`adnars mito`: the endogenous and the contaminant mitochondrial genome, and their shares."""

from adnars.mito.result import MitoResult
from adnars.mito.stage import reconstruct_mito

__all__ = ["MitoResult", "reconstruct_mito"]
