"""A basket of stocks: the two formulas, corporate actions, selection and weighting."""
