"""The one way in which a request is run: back end or cluster, stopping, saving and progress."""
