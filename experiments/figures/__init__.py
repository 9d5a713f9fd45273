"""The pictures of the manual, and the tables that go with them: `python -m experiments.figures`."""
