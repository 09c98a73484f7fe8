"""One file per scheme. No input or output, and no graphs."""
