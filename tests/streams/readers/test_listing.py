import os
from contextlib import closing

from streams.readers.listing import Ahead, Listing
from streams.readers.sources import entries


def test_each_path_has_its_files_in_the_order_in_which_a_watcher_takes_them(tmp_path):
    for name, changed_s in (("b/1", 30), ("b/2", 10), ("b/3", 10), ("b/4", 10**10), ("a/1", 20)):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text("12")
        os.utime(path, (0, changed_s))
    paths = [tmp_path / "b", tmp_path / "missing", tmp_path / "a"]
    with closing(Listing(paths)) as listing:
        assert [one.path.name for one in listing.of(0)] == ["2", "3", "1", "4"]
        assert list(listing.regular_files()) == entries(paths[0]) + entries(paths[2])
        assert [type(one.error) for one in listing.of(1)] == [FileNotFoundError]
        assert listing.total_bytes == 10


def test_a_look_ahead_that_is_broken_off_goes_on_with_the_next_file(tmp_path):
    for name in "abc":
        (tmp_path / name).write_text("")
        os.utime(tmp_path / name, (0, 0))
    with closing(Listing([tmp_path])) as listing:
        ahead = Ahead()
        ahead.listed = listing.regular_files()
        assert next(iter(ahead)).path.name == "a"
        assert [one.path.name for one in ahead] == ["b", "c"]
        assert list(ahead) == []
