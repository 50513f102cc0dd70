"""Ways to look into a run: `trace`, `watch` and, in a package of its own, the replay."""
