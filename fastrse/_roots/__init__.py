"""All zeros of an entire function in a region, counted by the argument principle."""
