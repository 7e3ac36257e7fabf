"""Knowledge graph embeddings, and the missing facts that they suggest."""
