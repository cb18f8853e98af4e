from nrt.products.formats.names import ProductName

START = 1420116144.9


def test_a_swath_is_named_as_in_the_real_listing():
    name = ProductName("L2-FLUX", "SCASL1A2-1.06", START, "V2-00")
    assert str(name) == "MT1_L2-FLUX-SCASL1A2-1.06_2015-01-01T12-42-24_V2-00.hdf"
    assert name.product == "L2-FLUX"


def test_a_flux_grid_is_named_with_its_step():
    name = ProductName("L2B-FLUX", "SCAOL1A-1.06", START, "V0-01", 1.0)
    assert str(name) == "MT1_L2B-FLUX-SCAOL1A-1.06_2015-01-01T12-42-24_1.0deg_V0-01.nc"
    assert name.product == "L2B-FLUX-1.0deg"
