"""What Python programmers do with any object."""

import pickle

import numpy as np
import pytest

import maniac_codes as mc


@pytest.mark.parametrize("scheme", [mc.FieldExtensionCode, mc.ManySourceCode])
def test_a_used_code_can_go_to_a_worker_process(scheme, rng):
    code = scheme((2, 1), 1, 999, 2**16)
    messages = [rng.bytes(code.message_size(source)) for source in range(2)]
    sent = np.vstack([code.encode(source, data) for source, data in enumerate(messages)])
    code.decode(sent)
    twin = pickle.loads(pickle.dumps(code))
    assert (
        list(map(bytes, twin.decode(mc.recode(sent, 5, field=2**16, rng=rng)).messages)) == messages
    )


@pytest.mark.parametrize("hold", [iter, lambda rows: dict(enumerate(rows)).values()])
def test_packets_may_come_from_an_iterator_or_a_dict(hold, rng):
    code = mc.FieldExtensionCode((2,), 1, 100)
    data = rng.bytes(code.message_size(0))
    rows = list(map(bytes, code.encode(0, data)))
    assert bytes(code.decode(hold(rows)).messages[0]) == data
    assert np.array_equal(mc.recode(hold(rows), 3, rng=1), mc.recode(rows, 3, rng=1))
