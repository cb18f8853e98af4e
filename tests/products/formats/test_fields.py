import numpy as np
import pytest

from nrt.products.formats.fields import Field

RADIANCE = Field("Radiance", "uint16", ("n",), "W", "", 65535, 65534, (0, 12000), scale=0.01)


@pytest.mark.parametrize(
    ("physical", "stored"),
    [(0, 0), (1.234, 123), (1.236, 124), (-0.004, 0), (655.33, 65533), (np.nan, 65535)]
    + [(outside, 65534) for outside in (-0.01, 655.35, 700, np.inf, -np.inf)],
)
def test_packing_rounds_and_never_wraps_or_clips(physical, stored):
    packed = RADIANCE.pack(np.array([physical, 5], np.float32))
    assert packed.dtype == np.uint16
    assert packed.tolist() == [stored, 500]


def test_every_stored_count_survives_unpacking_and_packing():
    counts = np.arange(65534, dtype=np.uint16)
    assert (RADIANCE.pack(RADIANCE.unpack(counts)) == counts).all()


def test_a_float_field_never_holds_nan_or_infinity():
    flux = Field("Flux", "float32", ("n",), "W", "", 99999, 999999, failed=32767)
    assert flux.pack(np.array([1.5, np.nan, np.inf, 1e300])).tolist() == [1.5, 99999, 999999, 999999]
    np.testing.assert_equal(flux.unpack(np.float32([1.5, 99999, 999999, 32767])), [1.5, np.nan, np.nan, np.nan])
