import gzip
import shutil
import zipfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from nrt.cli import build_app
from nrt.errors import InputError, SettingsError
from nrt.level1.converting.files import to_level1a2, to_level1a3
from tests.chain.support import contents, process
from tests.level1.support import DAY, dump, swath_of


def convert(out, *arguments):
    return CliRunner().invoke(build_app(("convert",)), ["convert", "--out", str(out), *map(str, arguments)])


def test_level_1a_becomes_a_dump_like_any_other_and_the_rest_is_refused_with_a_line_each(tmp_path):
    saphir, madras = (dump(tmp_path, DAY, DAY + 40, instrument, level="L1A") for instrument in ("SAPHIR", "MADRAS"))
    (packed := tmp_path / f"{saphir.name}.gz").write_bytes(gzip.compress(saphir.read_bytes(), 1))
    done = convert(out := tmp_path / "out", madras, tmp_path / "absent.h5", packed, saphir, "--to", "L1A2")
    made = out / saphir.name.replace("L1A_", "L1A2")
    assert (done.exit_code, done.stdout.split(), list(out.iterdir())) == (1, [str(made)], [made])
    assert [line.split(": ")[1] for line in done.stderr.splitlines()] == [madras.name, "absent.h5"]
    assert made.read_bytes() == to_level1a2(saphir, tmp_path, {}).path.read_bytes()
    assert contents(process(made, out).files[0])[0]["UTH"].shape[1:] == (130, 3)


def test_each_file_is_put_onto_madras_but_not_one_of_another_day(tmp_path):
    madras = dump(tmp_path, DAY, DAY + 20, "MADRAS")
    files = [dump(tmp_path, DAY - 170, DAY + 190, instrument) for instrument in ("SAPHIR", "SCARAB")]
    with zipfile.ZipFile(packed := tmp_path / "pass.zip", "w") as archive:
        for file in (*files, dump(tmp_path, DAY + 86400, DAY + 86420)):
            archive.write(file, file.name)
    done = convert(tmp_path / "out", packed, "--to", "L1A3", "--onto", shutil.copy(madras, f"{madras}.1"))
    (refusal,) = done.stderr.splitlines()
    assert (done.exit_code, "different days" in refusal) == (1, True)
    for file, made in zip(files, map(Path, done.stdout.split()), strict=True):
        assert made.read_bytes() == to_level1a3(file, madras, tmp_path, {}).path.read_bytes()
        swath = swath_of(made)
        assert (swath.level, swath.warnings) == ("L1A3", ())
        assert (swath.latitude == swath_of(madras).latitude).all()


def test_a_file_that_is_not_madrass_is_refused_once(tmp_path):
    error = convert(tmp_path / "out", "a.h5", "b.h5", "--to", "L1A3", "--onto", dump(tmp_path)).exception
    assert isinstance(error, InputError)
    assert "not a MADRAS file" in str(error)


@pytest.mark.parametrize("flags", ["--to L1A3", "--to L1A2 --onto madras.h5"])
def test_onto_goes_with_level_1a3(tmp_path, flags):
    assert isinstance(convert(tmp_path, "a.h5", *flags.split()).exception, SettingsError)
