"""One short file of every kind, made once in a process by the simulator and the real chain."""

from functools import cache

import pytest

from nrt.chain.records import ChainOptions
from nrt.chain.run import process_file
from nrt.simulate.dumps import write_dump
from nrt.simulate.orbit import node_time

LEVEL1 = ("L1A2-SCARAB", "L1A2-SAPHIR", "L1A2-MADRAS")
SWATHS = (*LEVEL1, "L2-FLUX", "L2-UTH")
KINDS = (*SWATHS, "L2B-FLUX-1.0deg", "L2B-FLUX-0.5deg", "L2B-UTH")
START = node_time(11898) + 300


@cache
def examples(scratch):
    (folder := scratch / "examples").mkdir()
    files = {kind: write_dump(folder, kind[5:], START, START + 300) for kind in LEVEL1}
    for kind in LEVEL1:
        files |= {file.product: file.path for file in process_file(files[kind], folder, ChainOptions()).files}
    return files


def cf_complaints(path):
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.checkers = {"cf:1.11": pytest.importorskip("compliance_checker.cf.cf_1_11").CF1_11Check}
    with suite.load_dataset(str(path)) as written:
        results, errors = suite.run_all(written, ["cf:1.11"])["cf:1.11"]
    assert not errors
    return [message for result in results if result.value[0] < result.value[1] for message in result.msgs]
