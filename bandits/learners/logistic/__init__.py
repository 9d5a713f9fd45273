"""Thompson sampling for clicks, from the posterior of a logistic model."""
