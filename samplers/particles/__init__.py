"""The posterior after rows (x, y), held by weighted particles, by one Gaussian, or in closed form."""
