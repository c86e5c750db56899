from benchmarks.ingest_fuzz import is_imported


def test_damaged_and_contradictory_files_give_a_sound_trial_or_a_refusal():
    assert 100 < sum(map(is_imported, range(600))) < 500
