"""NumPyro models, and the posterior mode, NUTS and iterated filtering behind one protocol."""
