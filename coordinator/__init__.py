"""Knows the whole network, and the workers. Nothing in this package is public interface."""
