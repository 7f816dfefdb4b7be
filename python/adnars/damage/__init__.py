"""`adnars damage`: substitutions by position, lengths, and the kind of library."""

from adnars.damage.result import DamageResult
from adnars.damage.stage import profile_damage

__all__ = ["DamageResult", "profile_damage"]
