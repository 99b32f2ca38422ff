import re
from datetime import date
from pathlib import Path

import pytest
from pydantic import BaseModel

from calculation.definition.built_in import built_in_ids, built_in_text
from calculation.definition.fields import Table
from calculation.definition.parsing import parse_definition
from calculation.errors import DefinitionError
from tests.support.markets import decrement, toml

GOOD = toml(decrement())
FEE = '\n[blocks.{}]\ntype = "fee"\nunderlying = {{ {} }}\npercent = 1\nday_count = "act/360"\n'
BASKET = '[blocks.mix]\ntype = "basket"\nreweight = "daily"\ncomponents = [{}]'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD.replace("act/360", "30/360"), "blocks.less.day_count: '30/360' is not allowed; expected \"act/360\" or"),
        (GOOD.replace('"points"', '"pts"'), "blocks.less.form: 'pts' is not allowed; expected \"points\" or"),
        (GOOD.replace("amount =", "amout ="), "blocks.less.amout: unknown key (did you mean amount?); expected one of"),
        (GOOD.replace("amount =", "amout ="), "blocks.less.amount: required; expected index points a year"),
        (GOOD.replace("amount = 0", "amount = -1"), "blocks.less.amount: -1 is not allowed; expected index points"),
        (GOOD.replace("amount = 0", "amount = nan"), "blocks.less.amount: nan is not allowed"),
        (
            GOOD.replace('"decrement"', '"magic"'),
            "blocks.less.type: 'magic' is not allowed; expected one of total_return",
        ),
        (GOOD.replace('type = "decrement"', ""), "blocks.less.type: required; expected one of total_return"),
        (GOOD.replace('series = "A"', ""), "blocks.less.underlying: expected exactly one of { block"),
        (GOOD.replace('series = "A"', 'block = "gone"'), "blocks.less: there is no block 'gone'; expected one of less"),
        (GOOD.replace('series = "A"', 'index = "test"'), "cycle: test → test"),
        (toml(decrement(), currency='"euro"'), "currency: 'euro' is not allowed; expected an ISO currency code"),
        (toml(decrement(), start_date='"2024-01-01"'), "start_date: '2024-01-01' is not allowed; expected a date such"),
        (toml(decrement(), rounding=None), "rounding: required; expected a table with at least level"),
        (
            toml(decrement(), rounding="{ level = 13 }"),
            "rounding.level: 13 is not allowed; expected a number of decimal",
        ),
        (toml(decrement(), identifiers='{ isin = "DE000SL0QGK7" }'), "identifiers.isin: 'DE000SL0QGK7' is not allowed"),
        (toml(decrement(), live_date="2023-01-01"), "live_date: expected 2024-01-01, the start date, or later"),
        (toml(decrement(), colour='"red"'), "colour: unknown key; expected one of id, name"),
        (GOOD + FEE.format("fee", 'series = "A"'), "blocks: nothing reads less or fee"),
        (GOOD + FEE.format("fee", 'block = "less"'), "blocks.less.start_level: required"),
        (toml(FEE.format("a", 'block = "b"') + FEE.format("b", 'block = "a"')), "The blocks form a cycle: a → b → a"),
        (toml(BASKET.format('{ series = "A", weight = 70 }')), "blocks.mix: the weights of the components sum to 70"),
        (toml(BASKET.format('{ series = "A" }')), "blocks.mix.components[1].weight: required; expected a fraction"),
        (toml(decrement(), start_date="9024-01-01"), "start_date: 9024-01-01 is not allowed"),
        (toml(decrement(), name='"a\\u0000"'), "name: a NUL character is not allowed"),
        ("id = " + "[" * 2000, "not valid TOML"),
        ("id = ", "not valid TOML"),
    ],
)
def test_an_error_names_the_key_and_what_is_allowed(text, message):
    with pytest.raises(DefinitionError, match=re.escape(message)):
        parse_definition(text)


@pytest.mark.parametrize("index_id", built_in_ids())
def test_a_built_in_definition_is_named_after_its_id(index_id):
    assert parse_definition(built_in_text(index_id)).id == index_id


@pytest.mark.parametrize(
    ("index_id", "isin", "start", "live"),
    [
        ("franklin-lcv15-er", "DE000SL0RY70", date(2001, 1, 2), date(2025, 11, 7)),
        ("us1500-pr", "DE000SL0QGK6", date(2006, 5, 8), date(2025, 4, 14)),
        ("ftse-carrefour", None, date(2021, 7, 1), None),
    ],
)
def test_built_in_definitions_carry_the_rulebooks_facts(index_id, isin, start, live):
    definition = parse_definition(built_in_text(index_id))
    assert (definition.identifiers.isin, definition.start_date, definition.live_date) == (isin, start, live)


def test_the_reference_names_every_key():
    def tables(base: type[BaseModel]):
        return [each for table in base.__subclasses__() for each in (table, *tables(table))]

    prose = re.sub("```.*?```", "", "".join(page.read_text() for page in Path("docs").glob("*.md")), flags=re.S)
    documented = set(re.findall(r"\w+", " ".join(re.findall("`[^`]+`", prose))))
    assert {key for table in tables(Table) for key in table.model_fields} - documented == set()


@pytest.mark.parametrize("page", ["definitions.md", "new-index.md"])
def test_the_manuals_examples_are_valid(page):
    example = re.search("```toml\n(.*?)```", Path("docs", page).read_text(), flags=re.S)[1]
    assert parse_definition(example).block_order[-1] == "decrement"
