"""The search for the components: add the most promising one while that gains, then try to do
without each."""

import logging

import numpy as np

from adnars import progress
from adnars.identify.mixture import Mixture, Model

_log = logging.getLogger(__name__)
_MIN_PROPOSAL_GAIN = 5.0
"""A proposal's gain is a lower bound, and one below this is far from paying a component's cost."""
_TOLERANCE, _LAST_TOLERANCE = 0.02, 0.002


def search(model: Model) -> Mixture:
    best = model.fit_sizes([], np.ones(1))
    _log.info("%d molecules, no component: objective %.1f", len(best.explained), best.objective)
    # What has been tried counts as explained, so that the next proposal is for other molecules.
    tried = np.full(len(best.explained), -np.inf)
    while proposal := model.molecules.propose(np.logaddexp(best.explained, tried)):
        if proposal.gain < _MIN_PROPOSAL_GAIN:
            break
        progress.announce(f"Fitting the mixture: {len(best.components)} components so far")
        start = model.start(proposal)
        sizes = np.append(best.sizes, proposal.molecules)
        found = model.fit([*best.components, start], sizes, best.objective, _TOLERANCE)
        tried = np.logaddexp(tried, start.log_ratios + np.log(proposal.molecules))
        best = _better(best, found, f"with a relative of leaf {proposal.leaf}")
        if best is not found:
            tried = np.logaddexp(tried, found.explained)
    for at in reversed(range(len(best.components))):
        if at < len(best.components):
            others = best.components[:at] + best.components[at + 1 :]
            found = model.fit(others, np.delete(best.sizes, at + 1), best.objective, _TOLERANCE)
            best = _better(best, found, f"without component {at + 1}")
    progress.announce("")
    return model.fit(best.components, best.sizes, -np.inf, _LAST_TOLERANCE)


def _better(old: Mixture, new: Mixture, change: str) -> Mixture:
    best = new if new.objective > old.objective else old
    verdict = "kept" if best is new else "refused"
    sizes = np.round(new.sizes[1:]).astype(int).tolist()
    _log.info("%s: objective %.1f, %s; molecules %s", change, new.objective, verdict, sizes)
    return best
