import pytest

import sparsenet as sn
from sparsenet.support.functions import load_function, source_checksum

SOURCE = """LIMIT = 1


def helper():
    return 2


def first():
    return helper() + LIMIT


def second():
    return 4
"""


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("return 4", "x = 5\n    return x", True),
        ("def second", "def third():\n    pass\n\n\ndef second", True),
        ("return 2", "return 3", False),
        ("LIMIT = 1", "LIMIT = 0", False),
        ("+ LIMIT", "- LIMIT", False),
    ],
)
def test_a_checksum_covers_all_of_the_file_that_a_function_can_reach(write, old, new, is_same):
    before = source_checksum(f"{write(SOURCE, 'a.py')}:first")
    assert (source_checksum(f"{write(SOURCE.replace(old, new), 'b.py')}:first") == before) == is_same


def test_a_function_that_is_found_by_its_name_s_text_counts_too(write):
    source = SOURCE.replace("helper() +", "globals()['second']() +")
    assert source_checksum(f"{write(source, 'a.py')}:first") != source_checksum(
        f"{write(source.replace('4', '5'), 'b.py')}:first"
    )


@pytest.mark.parametrize("is_module", [False, True])
def test_an_edit_is_seen_by_the_same_process(write, tmp_path, monkeypatch, is_module):
    monkeypatch.syspath_prepend(tmp_path)
    for value in (2, 30):
        path = write(SOURCE.replace("2", str(value)), "an_edited_module.py")
        assert load_function(f"{path.stem if is_module else path}:first")() == value + 1


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        ("rules.py:frist", "no function 'frist'. Did you mean 'first'"),
        ("gone.py:first", "Cannot read the method's file gone.py"),
        ("no_such_module:first", "write its ending too"),
        ("rules.py:", "names no function"),
        ("broken.py:first", r"raised NameError: .* \(broken.py, line 2\)"),
    ],
)
def test_a_wrong_reference_names_its_cause(write, tmp_path, monkeypatch, reference, cause):
    monkeypatch.chdir(tmp_path)
    write(SOURCE, "rules.py")
    write("\nunknown", "broken.py")
    with pytest.raises(sn.InputError, match=cause):
        load_function(reference)
