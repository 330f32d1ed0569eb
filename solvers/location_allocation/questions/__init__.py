"""The questions that follow a plan: today against it, regrets, what binds, and the curve over the number of sites."""
