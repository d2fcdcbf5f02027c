"""Statistical checks, each with a chance of FALSE_ALARM of failing a correct program."""

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-4


def within_error(estimates, errors, exact):
    """Whether every estimate is as near to the exact value as its standard error allows."""
    gaps = np.abs(np.asarray(estimates) - exact)
    return bool(
        (gaps <= stats.norm.isf(FALSE_ALARM / 2 / gaps.size) * np.asarray(errors) + 1e-9).all()
    )


def fits_probabilities(shares, draws, exact):
    """Whether shares of independent draws fit the exact probabilities, by binomial tails."""
    hits, exact = np.rint(np.asarray(shares) * draws), np.clip(exact, 0, 1)
    tails = np.minimum(stats.binom.cdf(hits, draws, exact), stats.binom.sf(hits - 1, draws, exact))
    return bool((tails > FALSE_ALARM / 2 / tails.size).all())


def fits_law(shares, draws, exact):
    """Pearson's test of independent draws. Cells that expect under five are pooled."""
    seen, expected = np.asarray(shares) * draws, np.asarray(exact) * draws
    thin = expected < 5
    seen, expected = (np.append(counts[~thin], counts[thin].sum()) for counts in (seen, expected))
    if expected[-1] < 5:
        seen, expected = (np.append(counts[:-2], counts[-2:].sum()) for counts in (seen, expected))
    return bool(
        stats.chi2.sf(((seen - expected) ** 2 / expected).sum(), len(seen) - 1) > FALSE_ALARM
    )
