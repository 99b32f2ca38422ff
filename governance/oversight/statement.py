"""The benchmark statement: the operator's text, and what the definition and its policies say."""

from administration.indices.models import Index
from administration.ledger.errors import NotFoundError
from administration.web.documents import Section
from governance.oversight.records import STATEMENT, latest_record


def statement_of(index: Index, known_at: int | None = None) -> list[Section]:
    if (record := latest_record(STATEMENT, index.id, known_at)) is None:
        raise NotFoundError(f"{index.id} has no benchmark statement yet.")
    definition, texts, policies = index.definition, record.content, index.definition.policies
    facts = [
        [
            ", ".join([index.id, *sorted(set(index.identifiers.values()))]),
            index.currency,
            definition.start_date,
            index.live_date,
            f"{record.recorded_at:%Y-%m-%d}",
        ]
    ]
    inputs = [[kind.capitalize(), name] for kind, name in definition.market_names]
    inputs += [["Index", name] for name in definition.underlying_indices] + [
        ["Calendar", code] for code in definition.calendar_codes
    ]
    in_force = index.definitions.filter(position__lte=index.current_definition_id).exclude(effective_from=None)
    changes = in_force.order_by("position").values_list("version", "effective_from")
    party = (
        f" {definition.mandate.party} selects the components and their weights, within a mandate."
        if definition.mandate
        else ""
    )
    four_eyes = (
        ""
        if policies.four_eyes
        else " Four-eyes approval is turned off for this index: one person can enter or change its inputs by hand, "
        "or publish a level before its close, with no second person's approval."
    )
    return [
        Section("The index", "", ["Identifiers", "Currency", "Start date", "Live date", "Statement of"], facts),
        Section("What it measures", texts["measures"]),
        Section("Why this methodology", texts["rationale"]),
        Section(
            "Inputs",
            "Inputs are checked on arrival. A doubtful one holds the close until a person decides.",
            ["Kind", "Name"],
            inputs,
        ),
        Section(
            "Discretion",
            "The calculation follows the definition below. Each use of judgement is recorded with its reason."
            f"{party}{four_eyes}",
        ),
        Section(
            "In times of stress",
            "A missing price is the last one before it. With a second person's approval, the administrator may set a "
            "price, postpone a rebalance, withhold a level or suspend the index. A halted stock is reviewed every "
            f"{policies.halt_review_days} trading days, and may be removed at zero after {policies.halt_removal_days}.",
        ),
        Section(
            "Errors",
            f"An error below {policies.correction_basis_points:g} basis points that is found within "
            f"{policies.correction_days} business days is restated. For any other, "
            "the committee decides whether to restate.",
        ),
        Section(
            "Change and cessation",
            "Events beyond the administrator's control may force a change or an end, which can affect the contracts "
            f"and funds that refer to the index. Users are consulted for {policies.consultation_days} days on a "
            f"material change or a termination. They get {policies.change_notice_days} days' notice of a change, and "
            f"{policies.termination_notice_days} of a termination.",
        ),
        Section("Limitations", texts["limitations"]),
        Section("Environmental, social and governance factors", texts["esg"]),
        Section("Changes to the methodology", "", ["Version", "In force from"], list(changes)),
        Section(
            f"The definition, version {index.current_definition.version}", index.current_definition.source, is_code=True
        ),
    ]
