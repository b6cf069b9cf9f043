//! Centre lines as cities publish them.

use std::io::Cursor;

use serde_json::{Value, json};
use shapefile::dbase::{FieldValue, Record, TableWriterBuilder};
use shapefile::{Point, Polyline, ShapeWriter};

use crate::support::*;

const NO_ONE_WAY: &str = "WARNING: found no one-way column";

#[test]
fn the_one_way_and_name_columns_are_found_and_the_others_are_listed() {
    let imported = import("one-way-column/map.geojson", &[]);
    assert_eq!(
        each(&imported.json(), "links", &["name", "from", "to", "oneway"]),
        "Oak St:1:2:true Oak Pl:2:3:false Elm St:3:4:true Ash St:4:1:false"
    );
    let used = "Columns used: `Street` as name; `Direction` as oneway (-1 against it, 0 both ways, 1 along the line)";
    assert_says(&imported, &[used, "Columns not used: `Street_Name`"]);
    assert!(!imported.err.contains(NO_ONE_WAY));
    assert_says(&import("one-way-column/map.geojson", &["--map-column=ignore=Direction"]), &[NO_ONE_WAY]);
}

/// Parallel streets between two junctions, one for each set of properties.
fn streets(properties: &[Value], flags: &[&str]) -> Ran {
    let feature = |(bend, properties): (u8, &Value)| {
        let line = json!([[104.06, 30.63], [104.061, 30.63 + f64::from(bend) * 1e-3], [104.062, 30.63]]);
        json!({"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": line}})
    };
    let (site, features) = (scratch(), (0..).zip(properties).map(feature).collect::<Vec<_>>());
    let path = site.write("map.geojson", json!({"type": "FeatureCollection", "features": features}).to_string());
    run(&[&["import", &path], flags].concat())
}

fn coded(column: &str, codes: &[&str], flags: &[&str]) -> Ran {
    streets(&codes.iter().map(|code| json!({column: code})).collect::<Vec<_>>(), flags)
}

#[test]
fn a_code_is_read_by_the_others_in_its_column() {
    let links = |ran: Ran| each(&ran.json(), "links", &["id", "from", "oneway"]);
    assert_eq!(links(coded("TrafDir", &["T", "W", "A", "P"], &[])), "1-0:1:false 2-0:1:true 3-0:3:true");
    assert_eq!(links(coded("oneway", &["B", "F", "T"], &[])), "1-0:1:false 2-0:1:true 3-0:3:true");
    assert_eq!(links(coded("ONEWAY", &["N", "Y"], &[])), "1-0:1:false 2-0:1:true");
    assert_says(&coded("oneway", &["T", "F", "F"].repeat(10), &[]), &["(F both ways, T along the line)"]);
    assert_says(&coded("oneway", &["", ""], &[]), &[NO_ONE_WAY]);
    assert_says(&coded("DIR", &["N", "S", "E", "W"], &[]), &[NO_ONE_WAY, "Columns not used: `DIR`"]);

    let numbered = coded("oneway", &["1", "2", "3"], &[]);
    assert_eq!(numbered.code, 2);
    assert_says(&numbered, &[r#"has the codes "1, 2, 3"; say what each means"#]);
    let flags = [
        "--map-column=oneway=FX",
        "--map-value=oneway:1=both",
        "--map-value=oneway:2=forward",
        "--map-value=oneway:3=backward",
    ];
    assert_eq!(links(coded("fx", &["1", "2", "3"], &flags)), "1-0:1:false 2-0:1:true 3-0:3:true");
    assert_says(
        &coded("fx", &["1"], &["--map-column=oneway=FY"]),
        &[r#"no column "FY" is left to use; the file has `fx`"#],
    );
}

#[test]
fn classes_truck_bans_and_any_column_that_the_user_names_are_kept_to() {
    let rows = [
        json!({"RoadClass": "Minor Arterial", "Restriction": "F", "CLEAR": 0}),
        json!({"RoadClass": "Local", "Restriction": "T"}),
        json!({"RoadClass": "Trail", "Restriction": "F"}),
        json!({"RoadClass": "Local", "Restriction": "F", "CLEAR": 2.5}),
        json!({"RoadClass": "Z9", "Restriction": "F"}),
    ];
    let imported = streets(&rows, &["--map-column=maxheight=CLEAR"]);
    assert_eq!(each(&imported.json(), "links", &["id", "drive_kmh"]), "1-0:28.0 5-0:24.0");
    assert_says(&imported, &["RoadClass=Z9 (1)", "`Restriction` as truck_ban", "hgv=no (1)", "maxheight=2.5 (1)"]);
    assert_eq!(each(&streets(&[json!({"ROUTE": "28"})], &[]).json(), "links", &["id"]), "1-0");
    let by_gdal = streets(&[json!({"highway": "residential", "other_tags": r#""lanes"=>"2","oneway"=>"yes""#})], &[]);
    assert_eq!(each(&by_gdal.json(), "links", &["oneway"]), "true");
}

#[test]
fn a_river_a_closed_street_and_a_low_bridge_are_not_driven() {
    for (name, named) in
        [("river", "waterway=river (1)"), ("esri-closed", "N closed"), ("number-limit", "maxheight=2.2 (1)")]
    {
        let imported = run(&["import", &map(&format!("gis-exports/{name}.geojson"))]);
        assert_eq!(each(&imported.json(), "links", &["id"]), "1-0 2-0", "{name}");
        assert_says(&imported, &[named]);
    }
}

#[test]
fn a_bridge_does_not_meet_the_road_below_it() {
    let steps = |imported: Ran| each(&solve(&imported.json())["routes"][0], "steps", &["link"]);
    let by_ramp = "1-0 2-0 5-0 4-0 3-0 3-0 4-0 5-0 2-0 1-0";
    assert_eq!(steps(import("z-levels/map.geojson", &[])), by_ramp);
    // With one level for each line.
    let text = std::fs::read_to_string(map("z-levels/map.geojson")).unwrap();
    let text =
        text.replace(r#""F_ZLEV": 0, "T_ZLEV": 0"#, r#""LEVEL": 0"#).replace(r#""F_ZLEV": 0, "T_ZLEV""#, r#""LEVEL""#);
    let site = scratch();
    let path = site.write("map.geojson", text.replace(r#""F_ZLEV": 1, "T_ZLEV": 0"#, r#""LEVEL": 1"#));
    assert_eq!(
        steps(run(&["import", &path, "--depot=104.05,30.62", "--streets", &map("z-levels/streets.csv")])),
        by_ramp
    );
}

#[test]
fn a_near_miss_is_pointed_out_and_a_wider_tolerance_joins_it() {
    let due = |imported: &Ran| each(&imported.json(), "demands", &["link"]);
    let imported = import("near-miss/map.geojson", &[]);
    assert_eq!(due(&imported), "1-0 1-1 2-0");
    assert_says(
        &imported,
        &["3-0 Over By 2 m ends 2.2 m from 1-1 Main, at 104.051044,30.619982", "1-1 Main and 4-0 Crossing"],
    );
    let snapped = import("near-miss/map.geojson", &["--snap=3"]);
    assert!(due(&snapped).ends_with("3-0") && !snapped.err.contains("Near misses"), "{}", snapped.err);
}

/// Massachusetts' state plane in US feet, as Esri writes it. PROJ 9 puts `CORNERS` at `PLACES`.
const STATE_PLANE: &str = r#"PROJCS["NAD_1983_StatePlane_Massachusetts_Mainland_FIPS_2001_Feet",GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Lambert_Conformal_Conic"],PARAMETER["False_Easting",656166.6666666665],PARAMETER["False_Northing",2460625.0],PARAMETER["Central_Meridian",-71.5],PARAMETER["Standard_Parallel_1",41.71666666666667],PARAMETER["Standard_Parallel_2",42.68333333333333],PARAMETER["Latitude_Of_Origin",41.0],UNIT["Foot_US",0.3048006096012192]]"#;
const CORNERS: [[f64; 2]; 2] = [[761556.313, 2960098.348], [761824.870, 2960464.007]];
const PLACES: &str = "-71.11:42.37 -71.109:42.371";

/// The `.shp` and the `.dbf` of one one-way street.
fn shapefile() -> [Vec<u8>; 2] {
    let [mut shapes, mut table] = [(); 2].map(|()| Cursor::new(Vec::new()));
    ShapeWriter::new(&mut shapes)
        .write_shapes([&Polyline::new(CORNERS.map(|[x, y]| Point::new(x, y)).into())])
        .unwrap();
    let (mut writer, mut row) = (TableWriterBuilder::new(), Record::default());
    for (column, value) in [("FULL_STREE", "Straße"), ("ONEWAY", "FT"), ("EDITED", "00000000")] {
        writer = writer.add_character_field(column.try_into().unwrap(), 20);
        row.insert(column.into(), FieldValue::Character(Some(value.into())));
    }
    writer.build_with_dest(&mut table).write_records([&row]).unwrap();
    // The third column is made a date, and so an empty one as many programs write it.
    table.get_mut()[3 * 32 + 11] = b'D';
    [shapes, table].map(Cursor::into_inner)
}

#[test]
fn a_shapefile_is_read_loose_or_zipped_in_the_system_that_it_states() {
    let (site, [shapes, table]) = (scratch(), shapefile());
    let path = site.write("streets.shp", &shapes);
    assert_says(&run(&["import", &path]), &["its .dbf is missing"]);
    site.write("streets.DBF", &table);
    assert_says(&run(&["import", &path]), &["the file states no projection"]);
    let told = run(&["import", &path, "--crs=EPSG:2249"]).json();
    site.write("streets.prj", STATE_PLANE);
    let archive = zipped(&[
        ("a/s.shp", &shapes),
        ("a/s.dbf", &table),
        ("a/s.prj", STATE_PLANE.as_bytes()),
        ("__MACOSX/a/._s.shp", b""),
    ]);
    for problem in [told, run(&["import", &path]).json(), run(&["import", &site.write("streets.zip", archive)]).json()]
    {
        assert_eq!(
            (each(&problem, "nodes", &["lon", "lat"]), each(&problem, "links", &["name", "oneway"])),
            (PLACES.into(), "Straße:true".into())
        );
    }
    site.write("streets.prj", STATE_PLANE.replace("6378137.0", "6378206.4"));
    assert_says(&run(&["import", &path]), &["WARNING: the offset of NAD_1983"]);
}

#[test]
fn a_damaged_shapefile_is_read_or_refused_but_never_a_crash() {
    let (site, files) = (scratch(), shapefile());
    for (file, at) in (0..2).flat_map(|file| (0..files[file].len()).map(move |at| (file, at))) {
        let mut files = files.clone();
        files[file][at] ^= 0x80;
        site.write("streets.dbf", &files[1]);
        let ran = run(&["import", &site.write("streets.shp", &files[0]), "--crs=2249"]);
        assert!([0, 2].contains(&ran.code), "byte {at} of file {file}: {}", ran.err);
    }
}

#[test]
fn geojson_is_read_in_the_system_that_it_states() {
    let line = json!({"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": CORNERS}});
    let crs = json!({"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2249"}});
    let site = scratch();
    let path =
        site.write("map.geojson", json!({"type": "FeatureCollection", "crs": crs, "features": [line]}).to_string());
    assert_eq!(each(&run(&["import", &path]).json(), "nodes", &["lon", "lat"]), PLACES);
}
