"""Fields, extensions, matrices and subspaces."""
