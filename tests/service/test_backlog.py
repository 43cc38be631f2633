from isopleth.live.channels import MOST_QUEUED_BYTES, Viewer


def test_an_unread_backlog_is_bounded_and_gives_way_to_a_snapshot():
    viewer, message = Viewer(), b"x" * 1_000_000
    viewer.needs_snapshot = False
    for _ in range(50):
        viewer.post([message])
        assert sum(map(len, viewer.backlog)) <= MOST_QUEUED_BYTES + len(message)
    assert viewer.needs_snapshot
