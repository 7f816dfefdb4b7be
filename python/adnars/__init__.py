"""Ancient DNA from raw reads to the genome and its contamination.

The names in `__all__` are the public interface. The modules that hold them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from adnars._core import __version__ as __version__
from adnars.errors import AdnarsError, InputError, OptionError, OutputError

if TYPE_CHECKING:
    from adnars.basecall import BasecallResult, call_bases
    from adnars.consensus import (
        ConsensusResult,
        JointConsensusResult,
        call_consensus,
        call_joint_consensus,
    )
    from adnars.damage import DamageResult, profile_damage
    from adnars.dedup import DedupResult, remove_duplicates
    from adnars.demux import DemuxResult, demultiplex
    from adnars.identify import IdentifyResult, identify_taxa
    from adnars.map import MapResult, map_reads
    from adnars.merge import MergeResult, merge_reads
    from adnars.mito import MitoResult, reconstruct_mito
    from adnars.pipeline import PipelineResult, run_pipeline, write_report
    from adnars.report.frames import data_frames
    from adnars.sex import SexResult, infer_sex
    from adnars.simulate import SimulationResult, simulate_library
    from adnars.summary import Estimate, Notice
    from adnars.xcontam import XContamResult, estimate_x_contamination

__all__ = [
    "AdnarsError",
    "BasecallResult",
    "ConsensusResult",
    "DamageResult",
    "DedupResult",
    "DemuxResult",
    "Estimate",
    "IdentifyResult",
    "InputError",
    "JointConsensusResult",
    "MapResult",
    "MergeResult",
    "MitoResult",
    "Notice",
    "OptionError",
    "OutputError",
    "PipelineResult",
    "SexResult",
    "SimulationResult",
    "XContamResult",
    "call_bases",
    "call_consensus",
    "call_joint_consensus",
    "data_frames",
    "demultiplex",
    "estimate_x_contamination",
    "identify_taxa",
    "infer_sex",
    "map_reads",
    "merge_reads",
    "profile_damage",
    "reconstruct_mito",
    "remove_duplicates",
    "run_pipeline",
    "simulate_library",
    "write_report",
]

# A stage loads when it is first used, so that no command pays for another's imports.
_HOMES = {
    "basecall": ("call_bases", "BasecallResult"),
    "consensus": (
        "call_consensus",
        "ConsensusResult",
        "call_joint_consensus",
        "JointConsensusResult",
    ),
    "damage": ("profile_damage", "DamageResult"),
    "dedup": ("remove_duplicates", "DedupResult"),
    "demux": ("demultiplex", "DemuxResult"),
    "identify": ("identify_taxa", "IdentifyResult"),
    "map": ("map_reads", "MapResult"),
    "merge": ("merge_reads", "MergeResult"),
    "mito": ("reconstruct_mito", "MitoResult"),
    "pipeline": ("run_pipeline", "write_report", "PipelineResult"),
    "report.frames": ("data_frames",),
    "sex": ("infer_sex", "SexResult"),
    "simulate": ("simulate_library", "SimulationResult"),
    "xcontam": ("estimate_x_contamination", "XContamResult"),
    "summary": ("Estimate", "Notice"),
}

if not TYPE_CHECKING:

    def _as_html(result: object) -> str:
        return import_module("adnars.report.notebook").as_html(result)

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                home = import_module(f"adnars.{module}")
                # No stage may import the report, so results get their view for notebooks here.
                for result in (it for it in names if it.endswith("Result")):
                    getattr(home, result)._repr_html_ = _as_html
                return getattr(home, name)
        raise AttributeError(f"module 'adnars' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
