"""Which contig is what, and its sequence: the builds, the rCRS and PhyloTree."""
