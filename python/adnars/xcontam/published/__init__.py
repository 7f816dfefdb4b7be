"""contaminationX. Its likelihoods are in the core's `xcontam/published`."""
