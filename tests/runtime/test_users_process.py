"""stvopt beside the user's own joblib, multiprocessing and HiGHS."""

import multiprocessing
import os
import warnings
from concurrent.futures import ThreadPoolExecutor

import highspy
import joblib
import numpy as np
import pytest

from stvopt.models.backend.incremental import IncrementalLp
from stvopt.runtime.clock import Clock
from stvopt.runtime.parallel import run_tasks


def test_their_joblib_works_before_after_and_around_ours():
    with joblib.Parallel(2) as theirs:
        assert theirs(joblib.delayed(abs)(n) for n in (-1, -2)) == [1, 2]
        assert run_tasks(abs, [-3, -4], jobs=2) == [3, 4]
        assert theirs(joblib.delayed(run_tasks)(abs, [n], jobs=2) for n in [-5]) == [[5]]
    assert joblib.Parallel(2)(joblib.delayed(abs)(n) for n in (-1, -2)) == [1, 2]


def two_jobs():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return run_tasks(abs, [-1, -2], jobs=2), [str(warning.message) for warning in caught]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="a spawned worker is slow to start")
def test_jobs_inside_their_pool_run_one_at_a_time():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        answers, (warning,) = pool.apply_async(two_jobs).get(60)
    assert answers == [1, 2]
    assert "one at a time" in warning


def their_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.minimize(highs.addVariable(lb=3))
    return highs.getModelStatus().name, highs.getObjectiveValue()


def our_solve():
    lp, first = IncrementalLp(), np.zeros(1, dtype=np.int64)
    lp.add_columns(np.ones(1), (first[:0], first[:0], np.empty(0)))
    lp.add_rows(np.array([2.0]), np.array([np.inf]), (first, first, np.ones(1)))
    return lp.solve(Clock()).tolist()


def test_their_highs_may_choose_its_thread_count_before_and_after_ours():
    # HiGHS keeps the count for each thread, so a new thread is as good as a new process.
    with ThreadPoolExecutor(1) as thread:
        answers = thread.submit(lambda: [our_solve(), their_solve(3), our_solve(), their_solve(3)]).result()
    assert answers == [[2], ("kOptimal", 3)] * 2
