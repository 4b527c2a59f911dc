"""records.md, "The model". Each chain has its own instance of one of these."""

from array import array
from math import floor

from second_decoder.borrowed import probabilities
from second_decoder.notation import ALL, ALPHA_SHIFT, ETA_SHIFT


class SoftBayes:
    def __init__(self, experts):
        self.w = [ALL // experts] * experts

    def weights(self):
        return [each >> 16 for each in self.w]

    def learn(self, share):
        w, experts = self.w, len(self.w)
        if experts == 1:
            return
        total = sum(w[e] * share[e] for e in range(experts))
        inverse = (ALL << 32) // total
        for e in range(experts):
            posterior = w[e] * share[e] * inverse >> (32 + ETA_SHIFT)
            w[e] += posterior - (w[e] >> ETA_SHIFT)
            w[e] += (ALL >> ALPHA_SHIFT) // experts - (w[e] >> ALPHA_SHIFT)


class AnotherModel:
    def __init__(self, spec, experts):
        self.spec, self.experts, self.likelihoods = spec, experts, array("d")

    def weights(self):
        p = probabilities(self.spec, self.experts, self.likelihoods)
        return [floor(each * 65532 + 0.5) for each in p]

    def learn(self, share):
        self.likelihoods.extend(each / 2**15 for each in share)
