"""Aligned reads as the site stages open them: BAM, SAM and CRAM, with one set of filters."""
