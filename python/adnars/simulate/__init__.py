"""`adnars simulate`: ancient libraries with known truth."""

from adnars.simulate.result import SimulationResult
from adnars.simulate.stage import simulate_library

__all__ = ["SimulationResult", "simulate_library"]
