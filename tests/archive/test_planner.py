import asyncio
from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from nrt.archive.catalogue import DAY, Dump, File, Selection
from nrt.archive.manifest import Surveyed
from nrt.archive.planner import Planner, orbit_start
from nrt.level1.mean_orbit import mean_node_time, mean_orbit_at
from nrt.level1.orbits.numbering import Crossing
from nrt.level1.orbits.plan import Survey, plan_orbits

MIDNIGHT = 1391126400


def survey(index, start, length):
    first, last = int(mean_orbit_at(start)), int(mean_orbit_at(start + length))
    crossings = tuple(Crossing(mean_node_time(orbit), 0) for orbit in range(first, last + 2))
    return Survey(
        f"{index}.h5", "SCARAB", "L1A2", "1.06", "BL1", start, start + length, 9, 9, crossings, ((first, 16),)
    )


def dump_of(found):
    file = File(folder="/archive", name=found.name, signature="", modified=1)
    return Dump(file=file, name=found.name, family=found.family, start=found.start, end=found.end)


def planned(planner, surveys, asked=None, stretches=None):
    by_name = {found.name: found for found in surveys}

    async def look(dump):
        if asked is not None:
            asked.append(dump)
        return Surveyed(by_name[dump.name], "")

    async def collect():
        plans = []
        async for stretch in planner.stretches(look):
            plans.append([orbit.plan for orbit in stretch.orbits])
            if len(plans) == stretches:
                break
        return [plan for stretch in plans for plan in stretch]

    return asyncio.run(collect())


def unknown(_):
    return None


spans = st.lists(st.tuples(st.integers(0, 20 * DAY), st.integers(0, 9000) | st.integers(0, 3 * DAY)), max_size=40)


@settings(max_examples=60)
@given(spans)
def test_planning_by_days_gives_the_orbits_of_planning_all_at_once(spans):
    surveys = [survey(index, MIDNIGHT + start, length) for index, (start, length) in enumerate(spans)]
    assert planned(Planner(map(dump_of, surveys), Selection(), unknown), surveys) == plan_orbits(surveys)


@settings(max_examples=30)
@given(spans, st.integers(0, 8))
def test_a_choice_of_days_leaves_each_chosen_orbit_as_it_was(spans, day):
    surveys = [survey(index, MIDNIGHT + start, length) for index, (start, length) in enumerate(spans)]
    start = MIDNIGHT + day * DAY
    expected = [plan for plan in plan_orbits(surveys) if start <= orbit_start(plan) < start + DAY]
    assert planned(Planner(map(dump_of, surveys), Selection.of((), start, start), unknown), surveys) == expected


def test_the_first_orbits_come_before_later_dumps_are_opened():
    surveys = [survey(index, MIDNIGHT + 6800 * index, 7100) for index in range(1000)]
    planner, asked = Planner(map(dump_of, surveys), Selection(), unknown), []
    assert planned(planner, surveys, asked, stretches=1)
    assert len(asked) < 30
    assert planner.expected_orbits() == {("SCARAB", "L1A2", "1.06"): len(plan_orbits(surveys))}


def test_a_dump_with_the_wrong_date_in_its_name_joins_its_orbits_once_it_is_known():
    surveys = [survey(0, MIDNIGHT, 7000), survey(1, MIDNIGHT + 6800, 7000)]
    dumps = [dump_of(surveys[0]), replace(dump_of(surveys[1]), start=MIDNIGHT + 30 * DAY, end=MIDNIGHT + 30 * DAY)]
    planner = Planner(dumps, Selection(), unknown)
    assert planned(planner, surveys) == plan_orbits(surveys[:1])
    assert planner.misplaced
    known = {dump: (found.start, found.end) for dump, found in zip(dumps, surveys, strict=True)}
    assert planned(Planner(dumps, Selection(), known.get), surveys) == plan_orbits(surveys)
