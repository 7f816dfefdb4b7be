"""An account of who is in a library, and how likely that is before the reads are seen.

    P(hypothesis) = P(other people) · P(crowd) · P(uneven) · Π_others P(ancient or not) · orders

`orders` counts the ways to number the other people, since a fit finds only one of them. Those whom
the reads do not tell apart have one peak for all their orders, which the score allows for.
"""

from dataclasses import dataclass, replace
from math import factorial, log

import numpy as np
from numpy.typing import NDArray

MAX_PEOPLE = 4
_PRIOR_OF_OTHER_PEOPLE = (0.35, 0.35, 0.2, 0.1)
"""Of none, one, two and three."""
_PRIOR_OF_CROWD = 0.15
_PRIOR_OF_UNEVEN = 0.02
_PRIOR_OF_ANCIENT = 0.07
"""That another person's DNA is as old as the individual's."""


@dataclass(frozen=True)
class Hypothesis:
    ancient: tuple[bool, ...]
    """For each person. The others are present-day, and little damaged."""
    individual: int = 0
    """The commonest of the ancient people."""
    is_commonest: bool = True
    """Whether no other person is commoner, so that the individual is known without damage."""
    crowd: bool = False
    """Many handlers, each molecule being another's."""
    uneven: bool = False
    """The contaminants' share varies along the genome."""
    on_tree: frozenset[int] = frozenset()
    """The ancient people who may not be archaic. Any other's genome is summed over both."""

    def __str__(self) -> str:
        people = ", ".join("ancient" if old else "present-day" for old in self.ancient)
        return f"people: {people}{', a crowd' * self.crowd}{', uneven' * self.uneven}"

    @property
    def people(self) -> int:
        return len(self.ancient)

    @property
    def sources(self) -> int:
        """The people, and then the crowd."""
        return self.people + self.crowd

    @property
    def kind(self) -> tuple[int, int, bool, bool]:
        """What is left of it when the people are not numbered."""
        return self.people, sum(self.ancient), self.crowd, self.uneven

    @property
    def off_tree(self) -> list[float]:
        """For each person, the factor on the prior of a genome that lies off the tree."""
        return [float(old and one not in self.on_tree) for one, old in enumerate(self.ancient)]

    def labelled(self, ancient: tuple[bool, ...], shares: NDArray[np.float64]) -> "Hypothesis":
        """With these people ancient, when the sources have these shares."""
        of_people = shares[: len(ancient)]
        individual = int(np.argmax(of_people * ancient))
        is_commonest = individual == int(np.argmax(of_people))
        return replace(self, ancient=ancient, individual=individual, is_commonest=is_commonest)

    def log_prior(self) -> float:
        others, ancient = self.people - 1, sum(self.ancient) - 1
        return log(
            _PRIOR_OF_OTHER_PEOPLE[others]
            * (_PRIOR_OF_CROWD if self.crowd else 1 - _PRIOR_OF_CROWD)
            * (_PRIOR_OF_UNEVEN if self.uneven else 1)
            * _PRIOR_OF_ANCIENT**ancient
            * (1 - _PRIOR_OF_ANCIENT) ** (others - ancient)
            * factorial(others)
        )
