import random

from edge.feeds.item_file import Item
from edge.feeds.packed_items import PackedItems


def test_it_gives_what_the_dictionary_gives():
    rng = random.Random(1)
    for count in (0, 1, 300):
        ids = [rng.getrandbits(rng.choice([1, 8, 48, 70])) for _ in range(count)]
        items = {n: Item(rng.choice([None, f"Tür {n}"]), rng.choice([None, f"x:{n}"])) for n in ids}
        packed = PackedItems(items)
        for tag_id in [*ids, *range(300), 2**80]:
            assert packed.get(tag_id) == items.get(tag_id)
