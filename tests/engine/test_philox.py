import ctypes

import numpy as np
import pytest

from gpusim.engine.backends.cores import load_core, usable_instruction_sets
from gpusim.engine.philox import philox, step_words

# Random123's known answers for Philox4x32-10: counter, key, output.
KNOWN = [
    ([0, 0, 0, 0], [0, 0], [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
    ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    (
        [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
        [0xA4093822, 0x299F31D0],
        [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
    ),
]


@pytest.mark.parametrize(("counter", "key", "answer"), KNOWN)
def test_published_known_answers(counter, key, answer):
    index, seed = counter[1] << 32 | counter[0], key[1] << 32 | key[0]
    assert philox(seed, [counter[2]], counter[3], [index])[:, 0].tolist() == answer


@pytest.mark.parametrize("first", [0, 2**34 - 128, 2**64 - 256])
def test_the_core_draws_the_same_words_across_counter_carries(core, first):
    seed, replica = 2**63 + 12345, 2**32 - 1
    expected = step_words(
        seed, np.array([replica], np.uint64), 3, np.array([first], np.uint64), 256
    )
    for name in usable_instruction_sets():
        words = np.zeros(256, np.uint32)
        draw = load_core(name).gpusim_random_words
        draw(
            ctypes.c_uint64(seed),
            ctypes.c_uint32(replica),
            3,
            ctypes.c_uint64(first),
            256,
            words.ctypes,
        )
        assert (words == expected[:, 0]).all()


def test_steps_run_on_through_time_zero():
    replica = np.array([5], np.uint64)

    def words(first, count):
        return step_words(1, replica, 0, np.array([first % 2**64], np.uint64), count)[:, 0].tolist()

    assert words(-3, 8) == words(-9, 9)[-3:] + words(0, 5)
