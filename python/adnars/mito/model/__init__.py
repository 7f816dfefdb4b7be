"""The default model of `mito`, apart from the files that it reads and writes.

A `hypothesis` says who is in the library. `fit` climbs to its best `parameters`, `search` tries a
table of starts, `posterior` sums over what was found, and `checks` compares that with the reads.
The likelihood is the core's, whose `mito` module has its equations.
"""
