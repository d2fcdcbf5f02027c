"""The stretch of time that a study's figures describe, where it is not the steady state."""

from gpusim.results.sampling import Sampling


def window_text(sampling: Sampling | None) -> str:
    """Such as 'from a secure start, at t = 1'. Empty for the steady state."""
    if sampling is None or sampling.steady:
        return ""
    schedule = sampling.outcomes[0].schedule
    first, last = schedule.times[schedule.first_kept], schedule.t_end
    when = f"at t = {last:g}" if first == last else f"averaged over t = {first:g} to {last:g}"
    return f"from a {sampling.provenance.initial.replace('nodes', 'given')} start, {when}"


def within_window(headline: str, sampling: Sampling | None) -> str:
    """The window goes first, so that the answer cannot be taken for the long run's."""
    window = window_text(sampling)
    return f"{window.capitalize()}: {headline}" if window else headline
