"""Cross-validation: which models to believe, and how far."""
