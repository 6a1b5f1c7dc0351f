"""The experiments of the MDLInfer paper (Cui et al.), rerun with this package."""
