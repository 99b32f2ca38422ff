import zipfile
from hashlib import sha256

import pytest

from administration.ledger import checkpoints, merkle
from administration.ledger.errors import TamperingError
from administration.ledger.signatures import fingerprint
from governance.evidence.archive import Archive
from governance.evidence.packing import attest
from governance.evidence.verifying import verify_pack
from tests.support.books import OPERATOR, calculate, define, load
from tests.support.equities import INSTRUMENTS, equity, weights
from tests.support.governing import decide, go_live, take
from tests.support.installation import Installation
from tests.support.markets import actions, closes, decrement, jan
from tests.support.packs import members_of, pack, signed_again, zipped
from tests.support.people import client_of
from tests.support.selections import MARCH, accepted, submit, trade


@pytest.fixture
def book(people):
    """With a restatement, a correction from now on, and a rival's case."""
    define(blocks=equity(), start_level="1000")
    load(
        instruments=INSTRUMENTS,
        prices=closes(A=[100, 100, 80], B=[50, 50, 50], C=[7, 7]),
        weights=weights(d1="A .5 B .5"),
    )
    define("less", decrement('index = "test"', amount=360))
    define("rival", decrement('series = "C"'))
    calculate("test", "less", "rival")
    go_live("test", "less", "rival")
    take("open-correction", "rival", reason="The rival's secret")
    load(prices=closes(2, B=[51]))
    decide("restate")
    load(actions=actions("2024-01-03,A,split,,,5,4"))
    decide("forward")
    load(prices=closes(4, A=[80], B=[52]))
    calculate("test", "less")


def test_a_pack_is_recalculated_on_a_machine_with_no_database(book, tmp_path):
    (file := tmp_path / "pack.zip").write_bytes(
        client_of("compliance").get("/admin/indices/test/evidence.zip?start=&through=").getvalue()
    )
    outsider = Installation(tmp_path / "no home", DATABASE_URL="postgresql:///none?host=/nonexistent")
    signer = fingerprint(attest()[0].public_key)
    printed = outsider.run("verify", file, "--key", signer)
    assert ("Recalculated 5 level versions of test" in printed, f"Signer: {signer}" in printed) == (True, True)
    assert not outsider.home.exists()
    with pytest.raises(TamperingError, match="not by the key that was demanded"):
        verify_pack(pack(), "00")
    members = members_of(file)
    assert [line.split(",")[:3] for line in members["levels.csv"].decode().split()[2:4]] == [
        ["2024-01-02", "1", "1000.00"],
        ["2024-01-02", "2", "1010.00"],
    ]
    assert not any(b"rival" in content for content in members.values())
    assert b"vote.cast" in members["events.jsonl"]


def test_a_dependant_and_a_period(book):
    assert verify_pack(pack("less")).recalculated == 6
    assert [name for name in members_of(pack("less")) if name.startswith("inputs/")] == []
    later = verify_pack(pack(start=jan(4)))
    assert (later.recalculated, later.opened_on) == (1, [jan(3)])


def test_one_changed_byte_or_a_missing_member_is_named(book):
    members = members_of(pack())
    for name, content in members.items():
        for at in (0, len(content) // 2, len(content) - 1):
            with pytest.raises(TamperingError, match=name):
                verify_pack(zipped(members | {name: content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]}))
        with pytest.raises(TamperingError, match=f"{name} is missing"):
            verify_pack(zipped({other: each for other, each in members.items() if other != name}))


def test_not_even_the_signer_can_alter_an_event_or_leave_out_an_input(book):
    members = members_of(pack())
    lines = members["events.jsonl"].splitlines(keepends=True)
    forgeries = {
        "not proved": {"events.jsonl": members["events.jsonl"].replace(b"Reviewed", b"Approved")},
        "a replay gives": {"events.jsonl": b"".join(line for line in lines if b"actions.csv" not in line)},
        "not what the runs published": {"levels.csv": members["levels.csv"].replace(b"1010.00", b"1011.00")},
        "not the definition": {"definitions/1.toml": b"id = 'another'"},
    }
    for cause, forged in forgeries.items():
        with pytest.raises(TamperingError, match=cause):
            verify_pack(signed_again(members | forged))


@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [
        ("../outside", 1, "stays inside"),
        ("/etc/passwd", 1, "stays inside"),
        ("a\\..\\b", 1, "stays inside"),
        ("blobs/a", 2**25, "expand too far"),
    ],
)
def test_a_hostile_pack_is_refused(name, size, cause):
    with pytest.raises(TamperingError, match=cause):
        verify_pack(zipped({name: bytes(size)}, zipfile.ZIP_DEFLATED))


def test_a_pack_may_be_unpacked_and_zipped_again(book):
    members = members_of(pack())
    assert verify_pack(zipped(members | {"blobs/": b"", "definitions/": b""})).recalculated > 0
    with pytest.raises(TamperingError, match="stays inside"):
        verify_pack(zipped(members | {"blobs/": b"hidden"}))


def test_a_pack_of_a_selection_partys_index(lloyd):
    submission = submit()
    trade(MARCH, "2024-03-04")
    accepted(submission)
    trade("2024-03-05", "2024-03-07", NEWCOMER=101)
    assert verify_pack(pack("lloyd-tr")).recalculated == 23


def test_a_later_checkpoint_extends_an_earlier_one_across_a_new_key(book):
    old_pack, (earlier, _) = pack(), attest()
    checkpoints.rotate_key(OPERATOR)
    load(prices=closes(5, A=[81], B=[52]))
    later, _ = attest(earlier.size)
    later.require_extension_of(earlier)
    assert len({later.public_key, earlier.public_key, Archive(old_pack).manifest.public_key}) == 2
    assert verify_pack(old_pack).signer != verify_pack(pack()).signer
    with pytest.raises(TamperingError, match="does not extend"):
        later.require_extension_of(earlier.model_copy(update={"root": sha256().hexdigest()}))
    with pytest.raises(TamperingError, match="did not hand over"):
        later.model_copy(update={"rotations": []}).require_extension_of(earlier)


def test_the_proofs_are_those_of_rfc_9162():
    """Its section 2.1.5 draws a tree of seven leaves."""
    a, b, c, d, e, f, j = leaves = [merkle.leaf_hash(bytes([number])) for number in range(7)]
    g, h, i = merkle.node_hash(a, b), merkle.node_hash(c, d), merkle.node_hash(e, f)
    k, right, tree = merkle.node_hash(g, h), merkle.node_hash(i, j), merkle.Tree(leaves)
    assert [tree.inclusion(at) for at in (0, 3, 4, 6)] == [[b, h, right], [c, g, right], [f, j, k], [i, k]]
    assert [tree.consistency(size) for size in (3, 4, 6)] == [[c, d, g, right], [right], [i, j, k]]
    root = merkle.node_hash(k, right)
    for at in range(7):
        assert [merkle.is_included(leaves[at], other, 7, tree.inclusion(at), root) for other in range(7)].count(
            True
        ) == 1
        assert merkle.extends(at + 1, tree.root(0, at + 1), 7, root, tree.consistency(at + 1))
        assert not merkle.extends(at + 1, right, 7, root, tree.consistency(at + 1))
