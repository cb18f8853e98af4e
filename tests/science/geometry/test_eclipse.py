from datetime import datetime

import numpy as np
import pytest

from nrt.science.geometry.eclipse import eclipsed


# By PyEphem 4.2.1, at 5° N: the discs overlap by 0.04° at the first longitude, and are as far apart at the second.
@pytest.mark.parametrize(
    ("moment", "inside", "outside"),
    [
        ("2013-11-03T12:46Z", 19.1, 25.0),
        ("2016-03-09T01:57Z", 177.5, 182.7),
        ("2016-09-01T09:07Z", 63.1, 69.1),
        ("2019-12-26T05:17Z", 133.3, 139.3),
    ],
)
def test_the_shadow_ends_where_a_full_ephemeris_has_it(moment, inside, outside):
    times = datetime.fromisoformat(moment).timestamp() + np.array([-86400, 0])
    found = eclipsed(times, np.full((2, 3), 5.0), np.array([[inside, outside, np.nan]] * 2))
    assert found.tolist() == [[False] * 3, [True, False, False]]


def test_an_ordinary_new_moon_casts_no_shadow():
    times = datetime.fromisoformat("2014-01-30T21:39Z").timestamp() + np.arange(61.0)
    assert not eclipsed(times, *np.mgrid[-30:31, :360]).any()
