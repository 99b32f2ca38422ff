"""A company that passes all of Lloyd's screens."""

EARNING_POWER = ["business_stability", "binary_risk", "accounting_risk", "disruption_risk", "criticality"]
QUALITY = ["macro", "market", "moat", "management"]
# Its combined ratio is 0.4 x 4 + 0.4 x 3 + 0.2 x 3 = 3.4.
SOUND = {
    "group": None,
    "margin_of_safety": 22,
    **dict.fromkeys([*QUALITY, "balance_sheet"], 3),
    "beta": 1,
    "security_type": "Common Stock",
    "regulated_exchange": "yes",
    "sector": "Industrials",
    "industry": "Machinery",
    "domicile": "US",
    "revenue": 5000,
    "market_cap": 9000,
    "operating_margin": 15,
    "lowest_ebitda": 100,
    "roi": 15,
    "debt_to_ebitda": 1,
    **dict.fromkeys(EARNING_POWER, 4),
    "exception_ground": None,
    "exception_reason": None,
}
