use std::sync::Arc;

use super::*;
use crate::network::sketch::Sketch;
use crate::network::{Network, RoadClass};

struct Town {
    sketch: Sketch,
    map: StreetMap,
    gazetteer: Gazetteer,
}

impl Town {
    /// Each name comes with its links, such as `AB BC`. The first is a main road.
    fn new(sketch: &str, names: &[(&str, &str)], kerb: Hand) -> Self {
        let sketch = Sketch::new(sketch);
        let mut links = sketch.network.links().to_vec();
        for link in &mut links {
            let position = names.iter().position(|(_, links)| links.contains(&link.id));
            link.name = position.map(|position| names[position].0.to_owned());
            link.class = Some(if position == Some(0) { RoadClass::Primary } else { RoadClass::Residential });
        }
        let map = StreetMap::new(Arc::new(Network::new(sketch.network.nodes().to_vec(), links, []))).unwrap();
        Self { sketch, gazetteer: Gazetteer::new(&map, kerb, &[]), map }
    }

    /// `name/from/to/side`, as far as it goes. A lane in any direction is in lower case.
    fn find(&self, text: &str) -> Result<(String, Vec<Assumption>), NotFound> {
        let part = |index: usize| text.split('/').nth(index).filter(|part| !part.is_empty()).map(str::to_owned);
        let side = part(3).unwrap_or_default().parse().unwrap();
        let classes = part(4).map(|classes| classes.parse().unwrap());
        let found =
            self.gazetteer.find(&Streets { name: part(0), from: part(1), to: part(2), side, classes }, &self.map)?;
        let spell = |lane: &Lane| match lane.forward {
            Some(forward) => self.sketch.format_arcs([lane.link.arc(forward)]),
            None => self.sketch.format_arcs([lane.link.arc(true)]).to_lowercase(),
        };
        Ok((found.lanes.iter().map(spell).join(" "), found.assumptions))
    }

    fn lanes(&self, text: &str) -> String {
        self.find(text).map_or_else(|cause| self.gazetteer.explain(&cause), |(lanes, _)| lanes)
    }
}

/// What `asked` is taken for, on a map whose streets have these names and do not touch.
fn taken_for(asked: &str, names: &[&str]) -> Result<String, NotFound> {
    let ids = ["AB", "CD", "EF"];
    let sketch = "A@0,0 B@100,0 C@0,200 D@100,200 E@0,400 F@100,400 A-B C-D E-F";
    let (lanes, _) = Town::new(sketch, &names.iter().copied().zip(ids).collect_vec(), Hand::Right).find(asked)?;
    Ok(names[ids.iter().position(|id| id.eq_ignore_ascii_case(&lanes)).unwrap()].to_owned())
}

#[test]
fn a_name_matches_in_its_usual_spellings() {
    for (asked, names) in [
        ("W 3 AVE", ["West 3rd Avenue", "East 3rd Avenue", "West 3rd Street"]),
        ("WEST   21 STREET", ["West Twenty-First Street", "West 1st Street", "West 20th Street"]),
        ("5 AV", ["Fifth Avenue", "5th Street", "15th Avenue"]),
        ("St Marks Pl", ["Saint Mark's Place", "Marks Street", "Mark Place"]),
        ("Bahnhofstr.", ["Bahnhofstraße", "Bahnhofplatz", "Alte Bahnhofstraße"]),
        ("Muehlenweg", ["Mühlenweg", "Mühlenstraße", "Mohlenweg"]),
        ("Via Ponchielli", ["Via Amilcare Ponchielli", "Piazza Amilcare Ponchielli", "Via Ponchio"]),
        ("PONCHIELLI AMILCARE (VIA)", ["Via Amilcare Ponchielli", "Via Amilcare Bonomi", "Via Ponchio"]),
        ("V.le G. Verdi", ["Viale Giuseppe Verdi", "Via Giuseppe Verdi", "Viale Mario Verdi"]),
        ("Via 20 Settembre", ["Via XX Settembre", "Via XXIV Maggio", "Via XI Settembre"]),
        ("R. Sao Joao", ["Rua de São João", "Rua de João", "Travessa de São João"]),
        ("AMERICAS, AVENUE OF THE", ["Avenue of the Americas", "America Street", "Park Avenue"]),
    ] {
        assert_eq!(taken_for(asked, &names).as_deref(), Ok(names[0]), "{asked}");
    }
}

#[test]
fn it_never_guesses_between_two_nor_takes_another_street_for_one_that_is_missing() {
    for (asked, names) in
        [("Via Verdi", ["Via Giuseppe Verdi", "Via Mario Verdi"]), ("Oak", ["Oak Street", "Oak Lane"])]
    {
        let candidates = names.iter().map(|&name| name.to_owned()).sorted().collect();
        assert_eq!(taken_for(asked, &names), Err(NotFound::Ambiguous { name: asked.into(), candidates }));
    }
    for (asked, name) in [
        ("East 3 St", "West 3rd Street"),
        ("3 St", "West 3rd Street"),
        ("W 3 St", "West 33rd Street"),
        ("Oak Ave", "Oak Street"),
        ("Kent Road", "Old Kent Road"),
        ("Via Amilcare", "Via Amilcare Ponchielli"),
        ("人民南路", "人民北路"),
    ] {
        assert_eq!(taken_for(asked, &[name]), Err(NotFound::Unknown(asked.into())));
    }
}

///           P       Q
///           |       |
///     A --- B - X - C --- D     One piece of Main Street, CX, is drawn the other way.
///                   |
///                   R --- S
fn high_street(kerb: Hand) -> Town {
    let sketch = "A@0,0 B@200,0 X@300,0 C@400,0 D@600,0 P@200,200 Q@400,200 R@400,-200 S@600,-200 A-B B-X C-X C-D B-P R-C C-Q R-S";
    let names = [("Main Street", "AB BX CX CD"), ("1st Avenue", "BP"), ("2nd Avenue", "RC CQ"), ("Mill Lane", "RS")];
    Town::new(sketch, &names, kerb)
}

#[test]
fn a_block_runs_between_cross_streets_or_to_a_dead_end() {
    let town = high_street(Hand::Right);
    for (asked, lanes) in [
        ("Main St/1 Ave/Second Ave", "bx cx"),
        ("1st Avenue/Main Street/Dead End", "bp"),
        ("2nd Avenue/dead end/Main Street", "cq"),
        ("Main Street/1st Avenue/Mill Lane", "\"Main Street\" does not meet \"Mill Lane\" on this map"),
        ("Main Street/1st Avenue", "\"Main Street\" has only one cross street given; add the other, or \"dead end\""),
        ("////main roads", "ab bx cx cd"),
        ("////side", "bp rc cq rs"),
    ] {
        assert_eq!(town.lanes(asked), lanes);
    }
    assert!(town.lanes("Main Street/1st Avenue/dead end").contains("a dead end on both sides"));
    assert!(town.lanes("Main Street/1st Avenue/Mil Lane").ends_with("did you mean \"Mill Lane\"?"));
}

#[test]
fn a_side_is_passed_with_the_kerb_beside_the_truck() {
    let (right, left) = (high_street(Hand::Right), high_street(Hand::Left));
    for (side, keeping_right, keeping_left) in
        [("North", "XB CX", "BX XC"), ("S", "BX XC", "XB CX"), ("right", "BX XC", "XB CX")]
    {
        let asked = format!("Main Street/1st Avenue/2nd Avenue/{side}");
        assert_eq!([right.lanes(&asked), left.lanes(&asked)], [keeping_right, keeping_left], "{side}");
    }
    assert_eq!(right.find("1st Avenue///north"), Ok(("bp".into(), vec![Assumption::NoSuchSide])));
    assert_eq!(right.find("1st Avenue///even"), Ok(("BP".into(), vec![Assumption::OddSide])));
}

#[test]
fn house_numbers_tell_the_odd_side_all_along_a_street() {
    let town = high_street(Hand::Right);
    let house =
        |(is_odd, east, north)| Address { street: "Main Street".into(), is_odd, place: Sketch::place(east, north) };
    let sides =
        odd_sides([(true, 50.0, -15.0), (true, 90.0, -15.0), (false, 70.0, 15.0)].map(house).into_iter(), &town.map);
    let odd_side = |ends| sides.get(&town.sketch.arc(ends).link()).copied();
    assert_eq!(["AB", "CX", "CD", "BP"].map(odd_side), [Some(Hand::Right), Some(Hand::Left), Some(Hand::Right), None]);
}

#[test]
fn a_block_of_a_divided_road_has_both_carriageways_and_a_side_has_one() {
    let sketch = "A@0,0 B@300,0 C@600,0 D@600,20 E@300,20 F@0,20 A>B B>C D>E E>F A-F B-E C-D";
    let names = [("Park Avenue", "AB BC DE EF"), ("A Street", "AF"), ("B Street", "BE"), ("C Street", "CD")];
    let town = Town::new(sketch, &names, Hand::Right);
    let block = |side| town.lanes(&format!("Park Avenue/A Street/B Street/{side}"));
    assert_eq!(["", "north", "south"].map(block), ["ab ef", "ef", "ab"]);
}
