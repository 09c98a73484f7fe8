"""Monte-Carlo trials, their schedule and their results file."""
