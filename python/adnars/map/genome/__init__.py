"""Mapping to a whole genome, which bwa aln does.

`index` finds or builds the index, `bwa` runs the program on one chunk of reads, and `chunks` cuts
the reads up, keeps what is mapped through a kill, and joins it.
"""
