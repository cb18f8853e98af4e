from datetime import UTC, datetime

import pytest

from nrt.errors import InputError, NotProcessedError
from nrt.level1.names import SegmentName, parse_dump_name, parse_name

DUMP = "MT1SAPSL1A__1.06_000_9_16_I_2014_01_02_14_60_17_2014_01_02_16_15_60_11492_11493_119_47_48_KRU_00.h5"
ORBIT = "MT1SAPOL1A2_1.06_9_16_I_2015_01_01_172_42_16628.h5"


def posix(*fields):
    return datetime(*fields, tzinfo=UTC).timestamp()


def test_every_real_name_is_written_back_as_it_was_read(shared):
    names = (shared / "observations/level1_names.txt").read_text().split()
    assert len(names) == 31
    assert [str(parse_name(name)) for name in names] == names


def test_a_minute_or_a_second_of_60_carries_over():
    name = parse_name(DUMP)
    assert (name.start, name.end) == (posix(2014, 1, 2, 15, 0, 17), posix(2014, 1, 2, 16, 16, 0))
    assert (name.instrument, name.level, name.version, name.station) == ("SAPHIR", "L1A", "1.06", "KRU")
    assert (name.scope, name.orbits) == ("segment", (11492, 11493))


def test_a_new_name_gets_its_cycle_and_revolutions_from_its_orbits():
    span = posix(2014, 1, 6, 3, 12, 51), posix(2014, 1, 6, 5, 7, 5) + 0.9
    assert (
        str(SegmentName.of("SAPHIR", "L1A", "1.06", span, (11542, 11543), "BL1"))
        == "MT1SAPSL1A__1.06_000_9_16_I_2014_01_06_03_12_51_2014_01_06_05_07_05_11542_11543_119_97_01_BL1_00.h5"
    )


@pytest.mark.parametrize(
    "form",
    [
        "9_16_I_2015_01_01_172_42",
        "000_9_16_I_2015_01_01_172_42",
        "_9_16_I_2015_01_01_172_42",
        "000_9_16_I_2015_01_01_42_172",
    ],
)
def test_the_handbooks_orbit_names_are_read_and_written_in_the_real_form(form):
    name = parse_name(f"MT1SAPOL1A2_1.06_{form}_16628.h5")
    assert (str(name), name.scope, name.orbits) == (ORBIT, "orbit", (16628, 16628))


@pytest.mark.parametrize(
    "name",
    [
        "notes.txt",
        f"{DUMP}.part",
        f"{DUMP}\n",
        DUMP.replace("SAP", "XYZ"),
        DUMP.replace("KRU", "..."),
        DUMP.replace("2014_01_02_14", "2014_02_30_14"),
        DUMP.replace("14_60_17", "14_61_17"),
        DUMP.replace("2014", "0000"),
        DUMP.replace("11492", "١١٤٩٢"),
    ],
)
def test_other_names_are_refused(name):
    with pytest.raises(InputError, match="name") as refusal:
        parse_name(name)
    assert refusal.value.file == name


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (DUMP.replace("L1A_", "L1A3"), "L1A3"),
        (DUMP.replace("L1A_", "L1B_"), "L1B"),
        (DUMP.replace("SAP", "MAD").replace("L1A_", "L1A3"), "L1A3 of MADRAS"),
        (ORBIT, "orbit-wise"),
    ],
)
def test_what_we_do_not_process_is_set_aside_with_the_reason(name, cause):
    with pytest.raises(NotProcessedError, match=cause):
        parse_dump_name(name)
