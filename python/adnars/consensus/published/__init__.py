"""The methods of the thesis, and the usual vote. The samplers' sweeps are in the core."""
