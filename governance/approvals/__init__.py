"""One mechanism for every governed act: a proposal, its approvers, their votes and the outcome."""
