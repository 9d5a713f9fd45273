"""Each module prints tables of figures. With `--tiny` it takes seconds, which is how the tests run it."""
