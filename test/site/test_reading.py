import json
import zipfile

import numpy as np
import pytest

from crowd_tracker import InputError
from crowd_tracker.resources import shipped
from crowd_tracker.simulation.festival import ORIGIN, PLAN
from crowd_tracker.site.placing import in_tracking_frame
from crowd_tracker.site.reading import read_plan

RING = [[8.5456, 47.3977], [8.5458, 47.3977], [8.5458, 47.3979], [8.5456, 47.3977]]
SWAPPED = [point[::-1] for point in RING]
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>Site</name>
<Placemark><name>Bühne</name><description>&lt;div&gt;Walled: yes&lt;/div&gt;</description>
<ExtendedData><SchemaData><SimpleData name="capacity">300</SimpleData></SchemaData>
<Data name="danger_density"><value>4,5</value></Data></ExtendedData>
<MultiGeometry><Polygon><outerBoundaryIs><LinearRing><coordinates>
  8.5456,47.3977,0 8.5458, 47.3977,0 8.5458,47.3979,0 8.5456,47.3977,0
</coordinates></LinearRing></outerBoundaryIs><innerBoundaryIs><LinearRing><coordinates>
  8.5457,47.39772 8.54575,47.39772 8.54575,47.39777
</coordinates></LinearRing></innerBoundaryIs></Polygon></MultiGeometry></Placemark>
<Placemark><name>A pin</name><Point><coordinates>8.5,47.3</coordinates></Point></Placemark>
<Placemark><LineString><coordinates>8.5456,47.3977 8.5458,47.3977</coordinates></LineString>
</Placemark></Folder></Document></kml>"""


def feature(coordinates=(RING,), kind="Polygon", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"name": "Stage", **properties}, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "plan").write_text(text, encoding)
        return read_plan(tmp_path / "plan")

    return read


def test_the_shipped_plan_lies_on_the_festival():
    plan = in_tracking_frame(read_plan(shipped(PLAN)), ORIGIN)
    assert [zone.name for zone in plan.zones if zone.walled] == ["Bridge"]
    np.testing.assert_allclose(plan.lines[1].parts[0], [(8, -8), (12, -8)], atol=0.01)


@pytest.mark.parametrize("form", ["utf-8-sig", "utf-16", "kmz"])
def test_kml_as_google_earth_and_qgis_save_it(read, tmp_path, form):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", KML)
    plan = read_plan(tmp_path / "a.kmz") if form == "kmz" else read(KML, form)
    ((name, ((outer, hole),), *properties),), (line,) = plan.zones, plan.lines
    assert (name, properties, line.name) == ("Bühne", [300, None, 4.5, True], "line 3")
    assert (outer.tolist(), len(hole), plan.in_degrees) == (RING, 4, True)


def test_geojson_as_qgis_saves_it_in_web_mercator(read):
    east, north = np.radians(RING).T
    ring = np.column_stack([east, np.arctanh(np.sin(north)), 0 * east]) * 6378137
    drawn = feature([[ring.tolist()]], "MultiPolygon", Capacity="1200", walled=None, fid=1)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    (zone,) = read(collection(drawn, crs=crs)).zones
    assert (zone.capacity, zone.walled) == (1200, False)
    np.testing.assert_allclose(zone.polygons[0][0], RING, atol=1e-9)


def test_a_plan_in_metres_needs_no_origin_and_one_in_degrees_does(read):
    plan = read(collection(feature([[0, 0], [4, 0]], "LineString")))
    assert in_tracking_frame(plan, None) is in_tracking_frame(plan, ORIGIN) is plan
    with pytest.raises(InputError, match="place on Earth is not known"):
        in_tracking_frame(read(collection(feature())), None)


ASTRAY = {
    "latitude and longitude are swapped": collection(feature([SWAPPED])),
    "'Stage' lies 134 km": collection(feature([(np.array(RING) + 1).tolist()])),
    "over the limit of 20 km": collection(feature([[[8, 47], [9, 47], [9, 48]]])),
    "WGS 84": collection(feature([[4e5, 5e6], [4e5, 5e6 + 9]], "LineString"), crs="EPSG:32632"),
}


@pytest.mark.parametrize("cause", ASTRAY)
def test_a_plan_that_is_not_where_the_flight_is_is_named(read, cause):
    plan = read(ASTRAY[cause])
    with pytest.raises(InputError, match=cause):
        in_tracking_frame(plan, ORIGIN)


BAD = {
    "'Stage'.*self-intersection": collection(feature([[[0, 0], [4, 4], [4, 0], [0, 3]]])),
    "'Stage'.*capacity must be a number": collection(feature(capacity="many")),
    "'Stage'.*two ways": collection(feature(capacity="1,200")),
    "'Stage'.*above 0": collection(feature(danger_density=-1)),
    "'Stage'.*name it danger_density": collection(feature(danger_den=3)),
    "'Stage'.*above its danger": collection(feature(warning_density=5, danger_density=3)),
    "'Stage'.*true or false": collection(feature(walled="partly")),
    "'Stage'.*2 different points": collection(feature([RING[0]] * 2, "LineString")),
    "'Stage'.*not lists of": collection(feature(RING)),
    "'Stage'.*no geometry": collection(feature() | {"geometry": None}),
    "'B' reaches": collection(feature(), feature(name="A"), feature([SWAPPED], name="B")),
    "2 zones are named 'Stage'": collection(feature(), feature()),
    "no polygon and no line": collection(feature(RING[0], "Point")),
    "limit of 1000": collection(*(feature(name=str(number)) for number in range(1001))),
    "larger than 10 MB": collection(feature(note="x" * 10**7)),
    "entities": '<!DOCTYPE kml [<!ENTITY a "aaaa">]><kml>&a;</kml>',
    "not KML": "<gpx/>",
    "neither GeoJSON nor KML": "name,x,y",
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_plan_is_refused_with_the_feature_and_the_cause(read, cause):
    with pytest.raises(InputError, match=f"plan: .*{cause}"):
        read(BAD[cause])
