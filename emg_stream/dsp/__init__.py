"""Filters, kernels, spectra, wavelets and EMD: arrays in, arrays out."""
