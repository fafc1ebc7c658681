import pytest

from edge.feeds.gs1 import gs1_fault, with_id


@pytest.mark.parametrize(
    ("template", "wanted"),
    [
        ("urn:epc:id:sscc:0614141.{id}", "urn:epc:id:sscc:0614141.0000000042"),
        ("urn:epc:id:sscc:061414112.3{id}", "urn:epc:id:sscc:061414112.30000042"),
        ("urn:epc:id:grai:4012345.{id}.1", "urn:epc:id:grai:4012345.00042.1"),
        ("urn:epc:id:grai:4012345.55555.{id}", "urn:epc:id:grai:4012345.55555.42"),
        ("urn:epc:id:sgtin:0614141.812345.{id}", "urn:epc:id:sgtin:0614141.812345.42"),
        ("urn:epc:id:giai:4000001.{id}", "urn:epc:id:giai:4000001.42"),
        ("https://id.gs1.org/01/09506000134352/21/{id}", None),
        ("https://id.gs1.org/8003/04012345555554{id}", None),
        ("https://example.com/obj/{id}", None),
    ],
)
def test_only_a_reference_of_fixed_length_is_padded(template, wanted):
    assert with_id(template, "42") == (wanted or template.replace("{id}", "42"))
    assert gs1_fault(with_id(template, "42")) is None


@pytest.mark.parametrize(
    ("uri", "cause"),
    [
        ("urn:epc:id:sscc:0614141.42", "17 digits"),
        ("urn:epc:id:sgtin:0614141.812345", "3 parts"),
        ("urn:epc:id:sgtin:614.1418123450.7", "company prefix"),
        ("urn:epc:class:lgtin:4012345.012345.998877", "class"),
        ("urn:epc:idpat:sgtin:4012345.012345.*", "class"),
        ("https://id.gs1.org/01/09506000134352", "class"),
        ("https://id.gs1.org/01/09506000134352/10/LOT7", "class"),
        ("https://id.gs1.org/8003/04012345555554", "class"),
        ("https://id.gs1.org/01/09506000134353/21/7", "check digit"),
        ("https://id.gs1.org/00/42", "18 digits"),
    ],
)
def test_a_fault_is_named(uri, cause):
    assert cause in gs1_fault(uri)
