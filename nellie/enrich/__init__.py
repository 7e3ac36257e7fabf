"""A pipeline of steps over the fused graph, after DEER, and learning one from examples."""
