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
        self._pieces: list[list[Piece]] = [[] for _ in stretches]
        self._columns: dict[str, NDArray[Any]] = {}
        self.sites = sum(stretch.wanted[1] - stretch.wanted[0] for stretch in stretches)
        self.window = window_width(self.sites)
        self._window_sums = np.zeros(-(-self.sites // self.window))
        self.mixed_sites = 0
        self.expected_errors = self.expected_errors_unmasked = 0.0
        self.twins = np.zeros(2, np.int64)

    def add(self, stretch: int, piece: Piece, sites: Sites) -> None:
        self._pieces[stretch].append(piece)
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
        errors = _ERRORS.take(piece.qualities)
        unmasked = np.frombuffer(piece.masked_sequence.encode(), np.uint8) != ord("N")
        self.expected_errors += float(errors.sum())
        self.expected_errors_unmasked += float(errors[unmasked].sum())
        self.mixed_sites += int(np.count_nonzero(sites.mixed))
        self.twins += piece.twins

    def window_depths(self) -> NDArray[np.float64]:
        widths = np.diff(np.arange(0, self.sites, self.window), append=self.sites)
        return np.asarray(self._window_sums / widths).round(2)

    def finish(
        self, divergences: list[Divergence], relatives: list[str | None]
    ) -> list[ContigConsensus]:
        contigs, first = [], 0
        for stretch, pieces, divergence, relative in zip(
            self._stretches, self._pieces, divergences, relatives, strict=True
        ):
            (start, end), study = stretch.wanted, stretch.study
            own = slice(first, first := first + end - start)
            masked = "".join(piece.masked_sequence for piece in pieces)
            contig = ContigConsensus(
                name=stretch.contig.name,
                start=start + 1,
                end=end,
                circular=stretch.circular,
                molecules=stretch.reads.molecules,
                depth=sum(piece.bases_read for piece in pieces) / (end - start),
                breadth=sum(piece.covered for piece in pieces) / (end - start),
                length=len(masked),
                masked=masked.count("N"),
                imputed=sum(piece.imputed for piece in pieces),
                imputed_from="the study" if study else relative,
                divergence=divergence.total,
                transition_share=divergence.transitions / divergence.total,
                sequence="".join(piece.sequence for piece in pieces),
                masked_sequence=masked,
                qualities=np.concatenate([piece.qualities for piece in pieces]),
                variants=[variant for piece in pieces for variant in piece.variants],
                vcf_records=[record for piece in pieces for record in piece.vcf_records],
                sites=Sites(**{name: column[own] for name, column in self._columns.items()}),
                informed_by=study.informed_by if study else [],
                other_lineages=study.other_lineages if study else [],
            )
            contigs.append(contig)
            pieces.clear()
        return contigs
