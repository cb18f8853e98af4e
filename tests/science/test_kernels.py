import logging
import os
import resource
import subprocess
import sys
import types
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from nrt.science import kernels
from nrt.science.kernels import cache, calling, compiler, inlined, kernel


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(cache, "_troubles", [])
    monkeypatch.setattr(kernels, "kept", [])
    return tmp_path / "cache"


def double(number):
    return 2 * number


def one_warning_names(folder, caplog):
    return [(record.levelno, str(folder) in record.message) for record in caplog.records] == [(logging.WARNING, True)]


def test_a_kernel_is_compiled_once(folder, caplog):
    assert [kernel(double)(21), kernel(double)(4)] == [42, 8]
    assert kernels.kept == [True], f"numba or llvmlite has changed, so every start now compiles: {caplog.text}"


def test_every_kernel_of_the_chains_loads_without_numba(compiled_kernels):
    program = "import sys; from nrt.cli.operating.compile import command; command(); print('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"The kernels are ready in {cache.folder()}\nFalse\n", "")


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda code: code[:-9], lambda code: code[:200] + bytes([code[200] ^ 1]) + code[201:]],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_file_costs_a_compilation_and_one_warning(folder, caplog, damage):
    kernel(double)(1), kernel(double)(np.int8(1))
    for file in folder.iterdir():
        file.write_bytes(damage(file.read_bytes()))
    assert [kernel(double)(number) for number in (21, np.int8(4), 21, np.int8(4))] == [42, 8, 42, 8]
    assert kernels.kept == [True] * 4
    assert one_warning_names(folder, caplog)


def test_a_cache_that_cannot_be_made_costs_one_warning(folder, caplog):
    # A file in a folder's place refuses root too.
    folder.touch()
    assert [kernel(double)(21), kernel(double)(4)] == [42, 8]
    assert one_warning_names(folder, caplog) and not kernels.filled_cache()


def test_a_full_cache_costs_one_warning_and_keeps_no_part(folder, caplog):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        found = kernel(double)(21)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (found, list(folder.iterdir())) == (42, [])
    assert one_warning_names(folder, caplog)


def broken(*_):
    raise AttributeError("the library has changed")


@pytest.mark.parametrize(("module", "name"), [(compiler, "machine_code"), (calling, "load"), (cache, "path_of")])
def test_ordinary_numba_takes_over_when_any_part_fails(folder, caplog, monkeypatch, module, name):
    monkeypatch.setattr(module, name, broken)
    assert kernel(double)(21) == 42
    assert one_warning_names(folder, caplog)


def test_a_kernel_that_can_raise_does_so(folder):
    def checked(number):
        if number < 0:
            raise ValueError
        return number

    with pytest.raises(ValueError):
        kernel(checked)(-1)


RELEASE = """
FACTOR, TABLE = 2, np.array([10, 20])
def step(number):
    return FACTOR * number + TABLE[1]
"""


@pytest.mark.parametrize(
    ("old", "new", "result"), [("= 2,", "= 3,", 35), ("20]", "21]", 31), ("number +", "number -", -10)]
)
def test_a_change_in_another_file_compiles_anew(folder, old, new, result):
    def installed(source):
        other = types.ModuleType("other")
        other.np = np
        exec(source, vars(other))
        inlined(other.step)
        exec("def total(number): return other.step(number)", own := {"other": other, "__name__": "own"})
        return kernel(own["total"])

    assert [installed(source)(5) for source in (RELEASE, RELEASE.replace(old, new), RELEASE)] == [30, result, 30]
    assert kernels.kept == [True, True]


def test_another_processor_or_order_of_fields_has_its_own_code(monkeypatch):
    layouts = [calling.layout_of((namedtuple("Pair", fields)(1, 2),)) for fields in ("a b", "b a")]
    paths = {cache.path_of(double, layout) for layout in layouts}
    monkeypatch.setattr(cache, "processor", lambda: ("x86_64", "another", ""))
    monkeypatch.setattr(cache, "_toolchain", cache._toolchain.__wrapped__)
    assert len(paths | {cache.path_of(double, layouts[0])}) == 3


def test_strided_arrays_are_read_and_filled(folder):
    @kernel
    def scale(pair, factor) -> None:
        for at in range(pair[0].size):
            pair[1][at] = factor * pair[0][at]

    table = np.arange(6, dtype=np.float32).reshape(3, 2)
    scale((table[::-1, 0], table[:, 1]), 0.5)
    assert table.tolist() == [[0, 2], [2, 1], [4, 0]] and kernels.kept == [True]


@pytest.mark.parametrize("argument", [[1], None, "1", np.ones(1, ">f4"), np.ones(1, object), np.ma.ones(1)])
def test_what_is_not_a_number_never_reaches_the_machine_code(folder, argument):
    with pytest.raises(TypeError, match="a kernel takes numbers"):
        kernel(double)(argument)


def test_an_array_of_other_dimensions_is_refused(folder):
    def corner(table):
        return table[0, 0]

    assert kernel(corner)(np.full((1, 1), 7)) == 7
    with pytest.raises(numba.TypingError):
        kernel(corner)(np.full(1, 7))


def test_a_process_waits_for_the_one_that_is_compiling(folder):
    layout = calling.layout_of((21,))
    path = cache.path_of(double, layout)
    with ThreadPoolExecutor() as other:
        with cache.turn_at(path):
            waiting = other.submit(kernel(double), 21)
            cache.write(path, compiler.machine_code(double, layout, ()))
        assert (waiting.result(), kernels.kept, list(folder.iterdir())) == (42, [], [path])


TWO_KERNELS = """
import time
from nrt.science import kernels

@kernels.kernel
def first(number):
    return number + 1

@kernels.kernel
def second(number):
    return number + 2

def wait_for_the_copy():
    while not any(kernels.cache.folder().glob("second-*.kernel")):
        time.sleep(0.02)

kernels.side_by_side([lambda: first(0), wait_for_the_copy, lambda: second(0)])
print(first(0), second(0), kernels.kept)
"""


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="it needs two cores, on Linux")
def test_a_copy_of_the_process_compiles_from_the_other_end(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", TWO_KERNELS], env=environment, capture_output=True, timeout=120)
    assert (done.stdout, done.stderr) == (b"1 2 [True]\n", b"")


def test_the_variable_names_the_folder_and_a_read_only_install_uses_the_users(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert cache.folder.__wrapped__() == tmp_path / "chosen"
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert cache.folder.__wrapped__() == tmp_path / "nrt" / "kernels"
