from drivers.files.capture_tables import parse_capture_table
from drivers.files.captures import read_contents

TABLE = "frequency_hz,re,im\n1e9,0,0.1\n2e9,-1,0\n"


def test_the_retired_readers_still_read(tmp_path):
    (table := tmp_path / "a.csv").write_text(TABLE)
    (touchstone := tmp_path / "a.s2p").write_text("# Hz S RI R 50\n1 .1 0 0 0 0 0 .2 0\n")
    for sweep in (parse_capture_table(table, TABLE), read_contents(table)):
        assert sweep.s11.tolist() == [0.1j, -1]
    assert read_contents(touchstone).ports == 2
