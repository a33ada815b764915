"""The shapes of a distribution."""


def test_shapes(db):
    assert db.distribution("all", "des", 3, shape="triangle").rows() == [
        (1, 1, 0, 0),
        (2, 1, 1, 0),
        (3, 1, 4, 1),
    ]
    assert db.dist("all", "des, maj", size=3, shape="polynomial").rows() == [
        (3, "1 + 2*q*t + 2*q*t^2 + q^2*t^3")
    ]
    assert db.dist("derangement", "0 - exc", 2, shape="polynomial")["polynomial"].to_list() == ["0", "q^(-1)"]
