"""`adnars consensus`: a whole genome of any species, with a quality for each base."""

from adnars.consensus.joint.stage import JointConsensusResult, call_joint_consensus
from adnars.consensus.result import ConsensusResult
from adnars.consensus.stage import call_consensus

__all__ = ["ConsensusResult", "JointConsensusResult", "call_consensus", "call_joint_consensus"]
