"""schmutzi's loop (its figure 2): call both genomes, estimate the share, split, and learn again."""

import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import Reads
from adnars.mito.database import Candidate, Database
from adnars.mito.options import Options
from adnars.mito.published import split_endo
from adnars.mito.published.cont_deam import ContDeam
from adnars.mito.published.endo_caller import Sides, endo_caller
from adnars.mito.published.mt_cont import MtCont, mt_cont
from adnars.mito.source import Sources

if TYPE_CHECKING:
    from adnars._core.mito import Genome

_log = logging.getLogger(__name__)

PREDICTED = "predicted"
"""The name of the called contaminant among the candidates."""
_MAX_ROUNDS = 20
_WITHOUT_DAMAGE = 0.1
"""The first share where contDeam has none, which takes the majority as endogenous."""


@dataclass(frozen=True)
class Round:
    sides: Sides
    """What the genomes were called with."""
    genomes: list["Genome"]
    estimate: MtCont
    on_side: NDArray[np.bool_]
    """By molecule and side, as these genomes split them."""


def iterate(
    reads: Reads, sources: Sources, first: ContDeam, database: Database, options: Options
) -> list[Round]:
    several = options.contaminants == "several"
    share = _WITHOUT_DAMAGE if first.share.estimate is None else first.share.estimate
    sides = Sides((first.rates, np.zeros_like(first.rates)))
    rounds: list[Round] = []
    while len(rounds) < (options.iterations or _MAX_ROUNDS) and not has_converged(rounds):
        endogenous, contaminant = genomes = endo_caller(reads, share, sides, several)
        databases = [database]
        if not (options.no_predicted_contaminant or several):
            bases = contaminant.posteriors.argmax(axis=1)
            predicted = Candidate.of(PREDICTED, np.eye(4)[bases], sources.genomes.root)
            databases.append(Database.of(sources, [predicted]))
        estimate = mt_cont(reads, endogenous.posteriors, sides.rates[0], *databases)
        on_side = split_endo.split(reads, genomes, sides.rates[0])
        rounds.append(Round(sides, genomes, estimate, on_side))
        share = estimate.ranking[0].contamination
        _log.info("round %d: contamination %.2f", len(rounds), share)
        sides = split_endo.learn(reads, on_side, sources.reference, first) or sides
    return rounds


def has_converged(rounds: list[Round]) -> bool:
    """Whether the last share is one that was met before, as it also is in a cycle."""
    shares = [one.estimate.share.estimate for one in rounds]
    return len(shares) > 1 and shares[-1] in shares[:-1]
