"""From rates to "how many by day t": mixtures, cumulants, convolution, quantiles and sampled paths."""
