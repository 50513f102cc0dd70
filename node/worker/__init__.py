"""The worker process: it joins a coordinator, runs one shard, and trades frames with its peers."""
