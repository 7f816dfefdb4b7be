"""Joins the pieces of the consensus as they are called."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from adnars.consensus.loading import Stretch
from adnars.consensus.model import Divergence
from adnars.consensus.pieces import Piece
from adnars.consensus.result import ContigConsensus, Sites
from adnars.coverage.windows import window_width
from adnars.genomes.called import MAX_QUALITY

_ERRORS = 10 ** (-np.arange(MAX_QUALITY + 1) / 10)


class Assembly:
    def __init__(self, stretches: list[Stretch], *, keep_sites: bool) -> None:
        self._stretches, self._added, self._keep_sites = stretches, 0, keep_sites
        self._wholes = [Piece(stretch.wanted[0] + 1) for stretch in stretches]
        self._columns: dict[str, NDArray[Any]] = {}
        self.sites = sum(stretch.wanted[1] - stretch.wanted[0] for stretch in stretches)
        self.window = window_width(self.sites)
        self._window_sums = np.zeros(-(-self.sites // self.window))
        self.mixed_sites = 0
        self.expected_errors = self.expected_errors_unmasked = 0.0

    @property
    def same_end_pairs(self) -> list[int]:
        return [sum(int(whole.same_end_pairs[kind]) for whole in self._wholes) for kind in range(2)]

    def add(self, stretch: int, piece: Piece, sites: Sites) -> None:
        self._wholes[stretch].extend(piece)
        for name, rows in vars(sites).items():
            if name not in self._columns:
                self._columns[name] = np.empty(
                    (self.sites * self._keep_sites, *rows.shape[1:]), rows.dtype
                )
            if self._keep_sites:
                self._columns[name][self._added : self._added + len(rows)] = rows
        first, size = self._added // self.window, len(sites.depths)
        starts = np.arange(first * self.window - self._added, size, self.window).clip(0)
        self._window_sums[first : first + len(starts)] += np.add.reduceat(sites.depths, starts)
        self._added += size
        errors = _ERRORS.take(np.frombuffer(piece.qualities, np.uint8))
        unmasked = np.frombuffer(piece.masked_sequence, np.uint8) != ord("N")
        self.expected_errors += float(errors.sum())
        self.expected_errors_unmasked += float(errors[unmasked].sum())
        self.mixed_sites += int(np.count_nonzero(sites.mixed))

    def window_depths(self) -> NDArray[np.float64]:
        widths = np.diff(np.arange(0, self.sites, self.window), append=self.sites)
        return np.asarray(self._window_sums / widths).round(2)

    def finish(
        self, divergences: list[Divergence], relatives: list[str | None]
    ) -> list[ContigConsensus]:
        contigs, first = [], 0
        for stretch, whole, divergence, relative in zip(
            self._stretches, self._wholes, divergences, relatives, strict=True
        ):
            (start, end), study = stretch.wanted, stretch.study
            own = slice(first, first := first + end - start)
            masked = _as_text(whole.masked_sequence)
            contig = ContigConsensus(
                name=stretch.contig.name,
                start=start + 1,
                end=end,
                circular=stretch.circular,
                molecules=stretch.reads.molecules,
                depth=whole.bases_read / (end - start),
                breadth=whole.covered / (end - start),
                length=len(masked),
                masked=masked.count("N"),
                imputed=whole.imputed,
                imputed_from="the study" if study else relative,
                divergence=divergence.total,
                transition_share=divergence.transitions / divergence.total,
                sequence=_as_text(whole.sequence),
                masked_sequence=masked,
                qualities=np.frombuffer(whole.qualities, np.uint8),
                variants=whole.variants,
                vcf_records=whole.vcf_records,
                sites=Sites(**{name: column[own] for name, column in self._columns.items()}),
                informed_by=study.informed_by if study else [],
                other_lineages=study.other_lineages if study else [],
            )
            contigs.append(contig)
        return contigs


def _as_text(letters: bytearray) -> str:
    """Gives their memory back."""
    text = letters.decode()
    letters.clear()
    return text
