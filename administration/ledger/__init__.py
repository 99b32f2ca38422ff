"""Events, blobs, proofs, checkpoints, projections and queued work."""
