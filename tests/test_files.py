import pytest

from wfdrlib._files import whole, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "new" / "out.txt"
    write_text(path, "old α")
    with pytest.raises(KeyboardInterrupt), whole(path) as draft:
        draft.write(b"half")
        raise KeyboardInterrupt
    assert list(path.parent.iterdir()) == [path]
    assert path.read_text(encoding="utf-8") == "old α"
