"""The aggregate stage: from the store's batches to the study's tables."""
