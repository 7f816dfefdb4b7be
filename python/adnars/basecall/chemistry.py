"""What sequencing by synthesis does to a cluster's light, fitted with no known bases.

In each cycle a share of the strands lags or leads by one base (phasing), the signal fades, some of
each dye stays behind, and each dye shows in several channels (crosstalk). A cluster's brightness
scales all of it, over a background. These are Bustard's corrections (Renaud 2016, section 2.1),
with the sticking dye of Ibis (Kircher et al. 2009). The fit alternates between calling the bases
and least squares on those calls, and takes in later cycles as the phasing becomes known.
"""

from dataclasses import dataclass, replace

import numpy as np

from adnars.basecall.model import Bytes, Doubles, Floats

# Rows are dyes and columns channels: A and C share one laser, G and T the other.
_TYPICAL_CROSSTALK = np.array([[1, 0.6, 0, 0], [0.4, 1, 0, 0], [0, 0, 1, 0.45], [0, 0, 0.05, 1]])
# Phasing is slight in the first cycles, so calls there are right even with none allowed for.
_FIRST_CYCLES = 12
_GROWTH = 1.4
_REFINING_ROUNDS = 4
_HIGHEST_RATE = 0.05
_RATE_STEP = 1e-4
# A ridge on the inverse of phasing, about the noise of a middling run.
_CALLING_RIDGE = 0.02
# Pseudo-count of clusters, which shrinks each cycle's drift and noise.
_PRIOR_CLUSTERS = 10.0
_LEAST_BRIGHTNESS = 0.05
# Stored intensities are whole numbers, which is noise even where nothing else is.
_ROUNDING = 12**-0.5
_TINY = 1e-9


@dataclass(frozen=True)
class Chemistry:
    crosstalk: Doubles
    """By dye and channel, for a cluster of mean brightness."""
    background: Doubles
    """By channel."""
    rates: Doubles
    """Lag, lead, and the share of each of the four dyes that stays."""
    gains: Doubles
    """By cycle."""
    drift: Doubles
    """By cycle and channel: what the rest leaves unexplained in all clusters alike."""
    noise: Doubles
    """By cycle, the covariance of the channels."""
    brightnesses: Doubles
    """Of the clusters that were fitted."""

    def spread(self, cycle: int) -> float:
        """The standard deviation of the strands' places, in bases."""
        return float(np.sqrt((self.rates[0] + self.rates[1]) * (cycle + 1)))

    def brightness_weights(self) -> Floats:
        """The dyes' sum, which is the same for any base, over that of a mean cluster."""
        weights = np.linalg.pinv(self.crosstalk).sum(axis=1)
        cycles = len(self.gains)
        usual = self._light(np.full((1, cycles, 4), 0.25), self.rates).sum() / cycles
        weights /= max(usual, _TINY)
        offset = self.background + self.drift.mean(axis=0)
        return np.append(weights, -weights @ offset).astype(np.float32)

    def simulate(self, rng: np.random.Generator, reads: int) -> tuple[Floats, Bytes]:
        """Intensities of random bases, and those bases."""
        cycles = len(self.gains)
        bases = rng.integers(4, size=(reads, cycles), dtype=np.uint8)
        brightness = rng.choice(self.brightnesses, (reads, 1, 1))
        light = brightness * self._light(np.eye(4)[bases], self.rates) @ self.crosstalk
        noise = rng.standard_normal((cycles, reads, 4)) @ np.linalg.cholesky(self.noise).swapaxes(
            1, 2
        )
        values = light + self.background + self.drift + noise.swapaxes(0, 1)
        return np.ascontiguousarray(values, np.float32), bases

    def _operators(self, rates: Doubles) -> Doubles:
        """For each dye, how much a base at each place shines in each cycle."""
        lag, lead, cycles = rates[0], rates[1], len(self.gains)
        places = np.zeros((cycles, cycles))
        places[0, 0] = 1
        for cycle in range(1, cycles):
            places[cycle] = np.convolve(places[cycle - 1], [lag, 1 - lag - lead, lead])[:cycles]
        fresh = self.gains[:, None] * places
        operators: Doubles = fresh + rates[2:, None, None] * (fresh.cumsum(axis=0) - fresh)
        return operators

    def _light(self, bases: Doubles, rates: Doubles) -> Doubles:
        """From one-hot bases to dyes, both by cluster, cycle and dye."""
        by_dye = np.ascontiguousarray(bases.transpose(2, 0, 1))
        light: Doubles = (by_dye @ self._operators(rates).swapaxes(1, 2)).transpose(1, 2, 0)
        return light

    def _call(self, dyes: Doubles) -> Doubles:
        """One-hot bases from dyes that are scaled to a mean cluster."""
        operators = self._operators(self.rates)
        ridge = _CALLING_RIDGE * np.diag(self.gains**2 + _TINY)
        inverses = np.linalg.solve(operators @ operators.swapaxes(1, 2) + ridge, operators)
        centred = dyes - 0.25 * operators.sum(axis=2).T
        deconvolved = np.ascontiguousarray(centred.transpose(2, 0, 1)) @ inverses
        one_hot: Doubles = np.eye(4)[deconvolved.argmax(axis=0)]
        return one_hot


def fit_chemistry(intensities: Floats) -> Chemistry:
    """`intensities` are by cluster, cycle and channel."""
    values, cycles = intensities.astype(np.float64), intensities.shape[1]
    scales = values.std(axis=(0, 1)) + _ROUNDING
    crosstalk = _TYPICAL_CROSSTALK * scales / _TYPICAL_CROSSTALK.std(axis=0)
    background = np.quantile(values[:, :_FIRST_CYCLES], 0.2, axis=(0, 1))
    chemistry = _initial(crosstalk, background, np.zeros(6), cycles)
    spans = [min(_FIRST_CYCLES, cycles)] * _REFINING_ROUNDS
    while spans[-1] < cycles:
        spans.append(min(round(spans[-1] * _GROWTH), cycles))
    for span in spans + [cycles] * _REFINING_ROUNDS:
        chemistry = _refit(_resized(chemistry, span), values[:, :span], optics=True)
    return chemistry


def adapt_chemistry(known: Chemistry, intensities: Floats) -> Chemistry:
    """For an index read, whose few cycles and few sequences cannot show crosstalk or phasing.

    Those are taken from another read. A new primer starts the phasing afresh.
    """
    chemistry = _initial(known.crosstalk, known.background, known.rates, intensities.shape[1])
    for _ in range(_REFINING_ROUNDS):
        chemistry = _refit(chemistry, intensities.astype(np.float64), optics=False)
    return chemistry


def _initial(crosstalk: Doubles, background: Doubles, rates: Doubles, cycles: int) -> Chemistry:
    drift, noise = np.zeros((cycles, 4)), np.zeros((cycles, 4, 4))
    return Chemistry(crosstalk, background, rates, np.ones(cycles), drift, noise, np.ones(1))


def _resized(chemistry: Chemistry, cycles: int) -> Chemistry:
    """Cycles that are new start as the last one known."""
    known = np.minimum(np.arange(cycles), len(chemistry.gains) - 1)
    return replace(chemistry, gains=chemistry.gains[known], drift=chemistry.drift[known])


def _refit(old: Chemistry, values: Doubles, *, optics: bool) -> Chemistry:
    """Call the bases, then improve each part in turn. `optics` takes in crosstalk and the rates."""
    clusters, cycles, _ = values.shape
    dyes = (values - old.background - old.drift) @ np.linalg.pinv(old.crosstalk)
    usual = old._light(np.full((1, cycles, 4), 0.25), old.rates).sum()
    brightness = dyes.sum(axis=(1, 2), keepdims=True) / max(usual, _TINY)
    level = float(brightness.mean()) if brightness.mean() > _TINY else 1.0
    brightness = np.maximum(brightness / level, _LEAST_BRIGHTNESS)
    dyes /= level
    bases = old._call(dyes / brightness) * brightness
    new = replace(old, crosstalk=old.crosstalk * level, brightnesses=brightness.ravel())

    if optics:
        new = replace(new, rates=_gauss_newton_step(new, bases, dyes))
    light = new._light(bases, new.rates)
    factors = _per_cycle(dyes, light) / (_per_cycle(light, light) + _TINY)
    gains = np.maximum(new.gains * factors, 0)
    new = replace(new, gains=gains)
    light = new._light(bases, new.rates)

    if optics:
        design = np.column_stack([light.reshape(-1, 4), np.ones(clusters * cycles)])
        prior = np.vstack([new.crosstalk, new.background])
        fitted = np.linalg.solve(
            design.T @ design + np.eye(5), design.T @ values.reshape(-1, 4) + prior
        )
        new = replace(new, crosstalk=fitted[:4], background=fitted[4])
    residuals = values - light @ new.crosstalk - new.background
    drift = residuals.sum(axis=0) / (clusters + _PRIOR_CLUSTERS)
    by_cycle = (residuals - drift).swapaxes(0, 1)
    scatter = by_cycle.swapaxes(1, 2) @ by_cycle
    noise = (scatter + _PRIOR_CLUSTERS * scatter.mean(axis=0) / clusters) / (
        clusters + _PRIOR_CLUSTERS
    )
    rounding = np.eye(4) * (_ROUNDING**2 + _TINY * noise.max())
    return replace(new, drift=drift, noise=noise + rounding)


def _gauss_newton_step(chemistry: Chemistry, bases: Doubles, dyes: Doubles) -> Doubles:
    """One Gauss-Newton step, on what the cycles' gains cannot explain."""
    light = chemistry._light(bases, chemistry.rates)
    power = _per_cycle(light, light) + _TINY

    def apart_from_gains(part: Doubles) -> Doubles:
        flat: Doubles = (part - light * (_per_cycle(part, light) / power)[:, None]).ravel()
        return flat

    stepped = (chemistry._light(bases, chemistry.rates + step) for step in _RATE_STEP * np.eye(6))
    jacobian = np.array([apart_from_gains((moved - light) / _RATE_STEP) for moved in stepped])
    change = np.linalg.solve(jacobian @ jacobian.T + np.eye(6), jacobian @ apart_from_gains(dyes))
    rates: Doubles = np.clip(chemistry.rates + change, 0, _HIGHEST_RATE)
    return rates


def _per_cycle(one: Doubles, other: Doubles) -> Doubles:
    products: Doubles = np.einsum("ncd,ncd->c", one, other)
    return products
