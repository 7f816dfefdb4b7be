"""`adnars mito`: the endogenous and the contaminant mitochondrial genome, and their shares."""

from adnars.mito.stage import reconstruct_mito
from adnars.mito.result import MitoResult

__all__ = ["MitoResult", "reconstruct_mito"]
