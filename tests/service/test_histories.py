from benchmarks import histories


def test_no_history_makes_an_orbit_poorer_or_uses_a_number_twice(tmp_path):
    outcome = histories.run(tmp_path, kills=20, seed=0)
    assert outcome.faults == []
    assert outcome.counts["lose_the_ledger"]
    assert outcome.counts["damage_a_product"]
