"""MDLInfer as published: the codes, the cost, the grid, refinement and sub-periods."""
