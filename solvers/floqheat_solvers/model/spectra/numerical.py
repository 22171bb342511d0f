"""The Lamb shift of a spectrum that has no closed form for it, by quadrature on panels."""

from abc import abstractmethod

import numpy as np

from ...numerics.arrays import Array, RealArray
from .base import Spectrum
from .hilbert import HilbertTransform


class NumericalSpectrum(Spectrum):
    @abstractmethod
    def knots(self) -> RealArray:
        """For one point: rising positive frequencies between which G is smooth, and past which it is nil."""

    def seconds(self, evaluations: Array, temperature: RealArray) -> RealArray:
        shared = not any(np.ptp(values) for values in (temperature, *self.parameters))
        return np.asarray(2e-6 * evaluations + (0 if shared else 5e-4))

    def _transform(self, temperature: float) -> HilbertTransform:
        knots = self.knots()
        # Panels that double in width stay clear of the poles of n(ω), at 2πiT·j.
        first = min(max(temperature, 1e-8 * knots[0]), knots[0]) if temperature else knots[0]
        doubling = first * 2.0 ** np.arange(np.ceil(np.log2(knots[-1] / first)))
        edges = np.union1d(knots, doubling)
        return HilbertTransform(
            lambda x: self.rates(x, np.array(temperature))[0] / np.pi,
            np.concatenate([-edges[::-1], [0], edges]),
        )

    def shifts(self, frequency: RealArray, temperature: RealArray) -> tuple[RealArray, RealArray]:
        settings = np.stack(np.broadcast_arrays(np.ravel(temperature), *self.parameters), axis=1)
        _, firsts, kinds = np.unique(settings, axis=0, return_index=True, return_inverse=True)
        frequency = frequency + np.zeros((len(settings), 1)) if len(settings) > 1 else frequency
        shifts = np.empty((2, *frequency.shape))
        for kind, first in enumerate(firsts):
            spectrum = self.take(np.array([first]))
            transform = spectrum._transform(float(settings[first, 0]))
            where = (..., kinds == kind, slice(None)) if len(firsts) > 1 else (...,)
            chosen = frequency[where]
            shifts[where] = transform(np.stack([chosen, -chosen])) + spectrum.counter_term()
        return shifts[0], shifts[1]
