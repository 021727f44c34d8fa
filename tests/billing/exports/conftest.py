import pytest


@pytest.fixture
def invoice(utility):
    """1,000.00 net and 190.00 VAT, on 9 February 2026."""
    utility.year(kwh=8800, instalment=0)
    return utility.bill()[0]
