"""A result on its way from a worker to the web process."""

import pickle
import tracemalloc

import numpy as np

from callbacks.server.parcels import freeze, thaw


def test_arrays_are_sent_and_taken_over_without_a_copy(tmp_path):
    large = np.arange(1e6).reshape(1000, -1)
    result = {"rows": large[:-3], "strided": large[::99, ::99], "empty": large[:0], "turned": large[:5].T}
    tracemalloc.start()
    try:
        with (tmp_path / "pipe").open("w+b") as pipe:
            pickle.dump(freeze(result, None), pipe, pickle.HIGHEST_PROTOCOL)
            sending = tracemalloc.get_traced_memory()[1]
            pipe.seek(0)
            received = thaw(pickle.load(pipe), None)
        both = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sending < 0.1 * large.nbytes and both < 1.1 * large.nbytes
    for name, array in result.items():
        np.testing.assert_array_equal(received[name], array)
        assert received[name].flags.writeable and received[name].flags.aligned
