"""Pictures of a run: `recording` and `page/` make the replay, and `still` a notebook's picture."""
