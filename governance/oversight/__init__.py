"""What compliance keeps and watches: records, complaints, reconciliations, duties and registers."""
