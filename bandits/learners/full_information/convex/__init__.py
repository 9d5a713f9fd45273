"""Exponential Weights on convex losses themselves, and not on their tangents."""
