"""The published methods, as published. `schmutzi.py` has the loop.

Equations are numbered as in Renaud, Slon, Duggan and Kelso (2015). The core's `mito::published`
has those that need a pass over the bases.
"""
