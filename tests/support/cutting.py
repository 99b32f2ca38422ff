from administration.indices.runs.outputs import output_table, record_tables
from calculation.engine import calculate
from calculation.state import State


def assert_cuts_change_nothing(definition, market, cuts, last):
    whole = calculate(definition, None, market, last)
    pieces, state = [], None
    for cut in sorted({*cuts, last}):
        pieces.append(calculate(definition, state, market, cut))
        state = State.decode(pieces[-1].state.encoded)
    assert state.encoded == whole.state.encoded
    assert output_table(pieces, 2).to_pydict() == output_table([whole], 2).to_pydict()
    assert record_tables(pieces) == record_tables([whole])
