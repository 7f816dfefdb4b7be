"""`adnars sex`: the depth of X and Y against the autosomes."""

from adnars.sex.result import SexResult
from adnars.sex.stage import infer_sex

__all__ = ["SexResult", "infer_sex"]
