"""What users publish, made from results: comparisons, maps, ponds and floes, and studies."""
