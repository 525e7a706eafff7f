"""A job on its way to a worker, and its result on the way back."""

import io
import pickle
import tracemalloc

import numpy as np
import pytest

from callbacks.server.serialisation import SnapshotPickler, deserialise, serialise
from tests.networks import from_text, streets


def test_arrays_are_sent_and_taken_over_without_a_copy(tmp_path):
    large = np.arange(1e6).reshape(1000, -1)
    result = {"rows": large[:-3], "strided": large[::99, ::99], "empty": large[:0], "turned": large[:5].T}
    tracemalloc.start()
    try:
        with (tmp_path / "pipe").open("w+b") as pipe:
            pickle.dump(serialise(result, None), pipe, pickle.HIGHEST_PROTOCOL)
            sending = tracemalloc.get_traced_memory()[1]
            pipe.seek(0)
            received = deserialise(pickle.load(pipe), None)
        both = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sending < 0.1 * large.nbytes and both < 1.1 * large.nbytes
    for name, array in result.items():
        np.testing.assert_array_equal(received[name], array)
        assert received[name].flags.writeable and received[name].flags.aligned


@pytest.mark.parametrize("pickler", [SnapshotPickler, pickle.Pickler])
def test_an_analysis_is_sent_while_requests_add_to_it(pickler):
    analysis, sent = from_text(streets(300)), io.BytesIO()
    expected = analysis.rank().influence
    kept = vars(analysis)["kept"] = {"large": bytes(10**5)}

    class Pipe:
        """Other threads run whenever it waits for the worker to read."""

        def write(self, data):
            for growing in (vars(analysis), vars(analysis.network), kept):
                growing[f"found {len(growing)}"] = None
            sent.write(data)

    if pickler is SnapshotPickler:
        pickler(Pipe(), pickle.HIGHEST_PROTOCOL).dump(analysis)
        np.testing.assert_array_equal(pickle.loads(sent.getvalue()).rank().influence, expected)
    else:
        with pytest.raises(RuntimeError, match="changed size"):
            pickler(Pipe(), pickle.HIGHEST_PROTOCOL).dump(analysis)
