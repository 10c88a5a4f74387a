import pytest


def play(rig, stamps):
    """Send frames 0.1 s apart by the receiver's clock, and return the stamps that come out."""
    seen = [one for index, time in enumerate(stamps) for one in rig.poses(time, now=index / 10)]
    return rig.times(seen + rig.pipeline.flush())


def test_repeated_and_late_frames_are_counted_and_explained_once(rig):
    assert play(rig, [0, 0.2, 0.2, 0.1, 0.3, 0.3, 0.25]) == [0, 0.2, 0.3]
    assert rig.drops == {"repeated_stamp": 2, "out_of_order": 2}
    assert len(rig.warnings) == 2


@pytest.mark.parametrize("wild", [-1e9, -100, -2, 3, 600, 1e8])
def test_one_wild_stamp_is_dropped(rig, wild):
    assert play(rig, [0, 0.1, wild, 0.3, 0.4]) == [0, 0.1, 0.3, 0.4]
    assert rig.drops == {"wild_stamp": 1}


def test_unrelated_wild_stamps_do_not_vouch_for_each_other(rig):
    assert play(rig, [0, 0.1, 1e6, 1e6, 2e6, -1e6, 0.6, 1e7]) == [0, 0.1, 0.6]


@pytest.mark.parametrize("jump", [-60, -1.5, 300, 1e8])
def test_a_real_jump_loses_no_frame(rig, jump):
    stamps = [0, 0.125, jump, jump + 0.125, jump + 0.25]
    assert play(rig, stamps) == stamps
    assert not rig.drops


@pytest.mark.parametrize("jump", [-60, 300])
def test_a_jump_that_the_receiver_shares_passes_at_once(rig, jump):
    rig.poses(0)
    assert rig.times(rig.poses(jump)) == [jump]


def test_a_lone_frame_after_a_gap_comes_out_when_nothing_contradicts_it(rig):
    rig.poses(0)
    assert rig.poses(300, now=0.1) == rig.poll(0.5) == []
    assert rig.times(rig.poll(2)) == [300]


def test_slow_frames_played_fast_all_pass(rig):
    stamps = list(range(0, 50, 5))
    assert play(rig, stamps) == stamps


def test_zero_stamps_take_the_receive_time(rig):
    assert play(rig, [None] * 3) == [0, 0.1, 0.2]
    assert len(rig.warnings) == 1
