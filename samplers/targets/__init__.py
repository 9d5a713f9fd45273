"""What is sampled: log density(w) = log prior(w) + <θ, w>, for w in the body. One prior to a file."""
