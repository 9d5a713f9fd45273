"""Other libraries, as the benchmarks drive them. Those in Python run in environments of their own."""
