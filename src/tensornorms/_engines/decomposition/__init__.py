"""Finding a decomposition and a dual tensor. These are heuristics."""
