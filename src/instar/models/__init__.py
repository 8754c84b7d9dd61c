"""Birth rates, kernels, starts and the models of the three papers."""
