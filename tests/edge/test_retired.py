from contextlib import closing
from pathlib import Path

from edge.outbox.store import Ledger, Message, Store
from edge.shipments import list_file


def test_a_store_is_written_and_totalled_as_it_was(tmp_path):
    with closing(Store(tmp_path / "outbox")) as store:
        messages = [Message(number, "events/read", "{}") for number in (1, 2, 3)]
        store.write(Ledger(last_seq=3), messages, removed_ids=[1], durable=False)
    with closing(Store(tmp_path / "outbox")) as store:
        assert (store.totals(), store.ledger.last_seq) == ((2, 3), 3)


def test_a_list_is_read_as_it_was():
    assert list_file.read_list(Path("tour.csv"), b"ID,Tag\n1,7\n", id_heading="tag") == {7: None}
