"""The equity block: a basket of stocks, with its two formulas, its corporate actions and its rebalances."""
