from sparsenet.batch.pools import Backlog


def test_a_worker_keeps_to_its_model_and_a_late_one_joins_the_longest():
    backlog = Backlog([["a1", "a2", "a3", "a4"], ["b1", "b2"]])
    taken = [backlog.next_for(worker) for worker in ("first", "second", "late", "second", "second", "first")]
    assert (taken, bool(backlog)) == (["a1", "b1", "a2", "b2", "a3", "a4"], False)
