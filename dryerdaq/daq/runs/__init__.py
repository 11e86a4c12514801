"""From polls to samples to runs, and what people ask of a run."""
