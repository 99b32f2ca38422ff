from tests.faults.ordeal import endure


def test_one_fault_of_every_kind_changes_nothing(tmp_path):
    struck, _, _ = endure(tmp_path / "home", faults=11, seed=1)
    assert len(struck) == 11
