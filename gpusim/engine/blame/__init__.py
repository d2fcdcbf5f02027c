"""What every removal would save, from one run of the event-driven loop.

A node is compromised exactly when a chain of attacks leads to it from outside, with no recovery on
the way. Each active node carries a mark: what all its chains go through, and so what would have
kept it secure. An item's drop is the mean value of the nodes whose marks hold it.

Forwards, attacks begin at time 0 on a secure network. The value that is compromised, less that
which the attacks after time T would have compromised alone, is added up until the two agree, and
divided by T. If g(t) is the mean value at time t, that has the mean of
(1/T) ∫ g(t) - g(t - T) dt = g(∞): the steady state, for any T and with no burn-in.

Backwards, a run starts at one target and follows the reversed arcs into the past. The active nodes'
rate of attacks from outside adds up to an exposure X, of which X_w is blamed on w. The target is
compromised with probability 1 - exp(-X), and w saves it with exp(X_w - X) - exp(-X), so that
rare attacks cost no precision. Once X reaches 1/2, attacks are drawn instead, and the run ends when
no active node could narrow what they have in common. So it ends above the epidemic threshold too.
"""
