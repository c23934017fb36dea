import pytest

from dyadscan.detection.running.ahead import ahead


def test_items_come_in_order():
    assert list(ahead(range(100))) == list(range(100))


def test_an_error_comes_after_the_items_before_it_and_nothing_is_made_after_it():
    made, taken = [], []

    def make(n):
        made.append(n)
        return 1 // (n - 5)

    with pytest.raises(ZeroDivisionError):
        taken.extend(ahead(map(make, range(100))))
    assert (len(taken), made) == (5, list(range(6)))


def test_closing_ends_the_work():
    source = iter(range(100))
    items = ahead(source)
    next(items)
    items.close()
    assert next(source) < 10


def test_after_a_stop_only_what_is_under_way_comes():
    taken = []
    taken.extend(ahead(range(100), lambda: len(taken) >= 4))
    assert taken == list(range(4 + 5))  # the lead has grown to five
