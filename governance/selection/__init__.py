"""The selection party's portal: from a submission to a rebalance."""
