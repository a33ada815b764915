"""Classes and statistics as syntax trees: their nodes, their evaluation and their normal forms."""
