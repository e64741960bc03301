"""A law that the package does not know, as docs/contributing.md has it."""

import numpy as np
from scipy import special

from warmasv.model.laws import SymmetricLaw


class Logistic(SymmetricLaw):
    name = "logistic"

    def log_density(self, u):
        return -np.abs(u) - 2 * np.log1p(np.exp(-np.abs(u)))

    def cdf(self, u):
        return special.expit(u)
