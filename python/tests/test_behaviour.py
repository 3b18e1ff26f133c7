"""Exceptions, pickles, frames, threads and signals."""

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import statmux

SOURCES = statmux.OnOff(count=30, peak=1, mean_on=1, mean_off=2)
LINK = statmux.Scenario(SOURCES, capacity=13)


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: LINK.overflow("1 ms"), statmux.InvalidInputError, "mixed units"),
        (lambda: LINK.overflow([1, np.nan]), statmux.InvalidInputError, "finite"),
        (lambda: LINK.overflow([]), statmux.InvalidInputError, "not empty"),
        (lambda: LINK.overflow(1, method="exakt"), statmux.InvalidInputError, "unknown method"),
        (lambda: LINK.overflow(1, seed=-1), statmux.InvalidInputError, "seed"),
        (lambda: LINK.overflow(1, threads=0), statmux.InvalidInputError, "threads"),
        (lambda: LINK.overflow(1, sead=1), TypeError, "sead"),
        (lambda: LINK.overflow([1, 2]).value, statmux.InvalidInputError, "2 answers"),
        (lambda: LINK.overflow(1).to_svg(), statmux.InvalidInputError, "no curve"),
        (lambda: LINK.size_buffer(), statmux.InvalidInputError, "give a target"),
        (lambda: LINK.overflow(1, capacity=9), statmux.NoAnswerError, "load is"),
        (lambda: LINK.overflow(1, method="replay"), statmux.NotApplicableError, "replay"),
        (lambda: LINK.overflow(range(400), time=range(400)), statmux.PastLimitError, "limit"),
        (lambda: LINK.replace(capacity=-1), statmux.InvalidInputError, "negative"),
        (lambda: statmux.load("no-such-file"), statmux.InvalidInputError, "no-such-file"),
        (lambda: statmux.Scenario("link.toml"), statmux.InvalidInputError, "load"),
    ],
)
def test_each_fault_has_its_exception(call, kind, words):
    with pytest.raises(kind, match=words) as caught:
        call()
    assert type(pickle.loads(pickle.dumps(caught.value))) is kind


def test_a_warning_blames_the_caller_and_stays_in_the_result():
    with pytest.warns(statmux.StatmuxWarning) as caught:
        result = LINK.overflow(9, buffer=5)
    assert (caught[0].filename, str(caught[0].message)) == (__file__, result.warnings[0])


def test_scenarios_and_results_pickle():
    result = LINK.overflow(np.arange(3), method=["exact", "simulate"])
    link, copy = pickle.loads(pickle.dumps((LINK, result)))
    assert (link, copy, str(copy), copy.to_svg()) == (LINK, result, str(result), result.to_svg())
    assert link.overflow(np.arange(3), method=["exact", "simulate"]) == result


def test_a_frame_has_every_row_with_its_standing():
    result = LINK.size_buffer(loss=[1e-3, 1e-6])
    frame = result.to_frame()
    assert set(frame) | {"input"} == set(result.to_csv().splitlines()[0].split(","))
    assert list(frame[frame.metric == "buffer"].value) == list(result.values)
    assert set(frame.kind) == {"exact"} and frame.low.dtype == float


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_from_another_thread_ends_a_long_call():
    """The timer can run only if the call has released the GIL, and the call would outlast the tests."""
    # A job that was started in the background ignores SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        LINK.overflow(1, method="simulate", precision=1e-7, budget="1 h")
    assert LINK.overflow(1).kind == "exact"


def estimate():
    return LINK.overflow(1, method="simulate").value


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_a_forked_child_can_still_use_threads():
    here = estimate()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(estimate).result(timeout=60) == here


def test_a_failed_case_raises_or_is_skipped():
    with pytest.raises(statmux.NoAnswerError, match="capacity 9: the load is"):
        LINK.overflow(1, capacity=[9, 13])
    result = LINK.overflow(1, capacity=[9, 13], on_error="skip")
    assert result.value == LINK.overflow(1).value and len(result.errors) == 1


def test_a_note_is_kept_and_not_issued(recwarn):
    result = LINK.overflow(1, method="all")
    assert any("replay does not apply" in note for note in result.notes)
    assert result.warnings == () and len(recwarn) == 0
