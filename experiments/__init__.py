"""What the manual's figures come from. Run a script from the top folder, as `python -m experiments.X`.

`studies/` has study files, `figures/` draws pictures, and each module of `benchmarks/` prints tables. The
modules beside this one are shared by them.
"""
