import pytest

from warmasv.numerics.threads import parallel_map


def test_nested_maps_keep_their_order():
    table = parallel_map(lambda i: parallel_map(lambda j: i * j, range(20), 3), range(20), 3)
    assert table == [[i * j for j in range(20)] for i in range(20)]


@pytest.mark.parametrize("failing", range(4))
def test_an_error_on_any_thread_reaches_the_caller(failing):
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda i: 1 / (i - failing), range(1000), 2)
