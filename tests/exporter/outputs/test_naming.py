import pytest

from exporter.naming import owner


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        ({}, ""),
        ({"__name__": "up", "instance": "db:9100"}, "db:9100"),
        ({"job": "shop", "service": "checkout"}, "checkout"),
        ({"job": "checkout", "namespace": "checkout"}, "checkout"),
        ({"job": "haproxy", "instance": "lb:8404", "proxy": "shop"}, "haproxy shop on lb:8404"),
        ({"cluster": "east", "namespace": "shop", "workload": "cart"}, "cart in shop, east"),
        ({"region": "eu"}, "eu"),
    ],
)
def test_a_series_goes_by_its_service_and_then_by_where_it_runs(labels, name):
    assert owner(labels) == name
