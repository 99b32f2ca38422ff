"""The pages for indices, their levels and the loads that feed them."""
