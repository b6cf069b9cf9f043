use super::*;
use crate::import::map::findings::{Finding, Kind};
use crate::import::map::{Dimension, Fleet, TruckSize};
use crate::units::Litres;

/// A fleet of one truck, which weighs 18 t and is 3 m high, 2.5 m wide and 8 m long.
fn truck() -> Fleet {
    fleet_with_tanks(&[10_000.0])
}

fn fleet_with_tanks(tanks: &[f64]) -> Fleet {
    let sizes: Vec<TruckSize> = tanks.iter().map(|&tank| TruckSize::new([None; 5], Litres(tank))).collect();
    Fleet::new(&sizes, jiff::civil::date(2027, 1, 4))
}

/// `tags` are separated by ` + `.
fn pairs(tags: &str) -> Vec<(&str, &str)> {
    tags.split(" + ").map(|tag| tag.split_once('=').unwrap()).collect()
}

fn road(tags: &str) -> Result<Road, Finding> {
    Road::read(Tags(&[pairs(tags), vec![("highway", "residential")]].concat()), &truck()).map(Option::unwrap)
}

fn assert_all<T: PartialEq + std::fmt::Debug>(cases: &[&str], read: impl Fn(&str) -> T, expected: T) {
    cases.iter().for_each(|tags| assert_eq!(read(tags), expected, "{tags}"));
}

/// Returns the road's access at the times when the truck is kept out, if there are any.
fn access(tags: &str) -> Access {
    road(tags).unwrap().closure().access
}

#[test]
fn the_most_specific_access_tag_wins() {
    let open =
        ["hgv=local", "access=no + hgv=yes", "access=private + motor_vehicle=designated", "bus=no", "hgv:lanes=no|yes"];
    assert_all(&open, access, Access::Open);
    assert_all(
        &["hgv=destination", "access=delivery", "vehicle=agricultural;destination"],
        access,
        Access::DestinationOnly,
    );
    assert_all(&["hgv=no + access=yes", "access:hgv=no", "goods=no"], access, Access::ClosedToTrucks);
    assert_all(
        &["access=customers", "vehicle=no + goods=yes", "hgv=maybe", "highway=pedestrian"],
        access,
        Access::ClosedToAll,
    );
}

#[test]
fn conditions_on_size_and_purpose_are_worked_out_and_others_kept_on_the_safe_side() {
    let open = [
        "hgv:conditional=no @ (weight>20)",
        "access:conditional=no @ (length > 12 AND 06:00-22:00)",
        "hgv=no + hgv:conditional=yes @ weight<=18",
        "hgv:conditional=no @ (06:00-22:00); yes @ (weight<20)",
        "access:conditional=no @ (hazmat)",
    ];
    assert_all(&open, access, Access::Open);
    let for_access = [
        "maxweight=7.5 + maxweight:conditional=none @ destination",
        "maxweight=7.5 + maxweight:conditional=none @ (psv; delivery)",
        "motor_vehicle:conditional=destination @ (weight>7.5)",
        "hgv:conditional=destination @ (Mo-Fr 07:00-09:00; Sa 08:00-12:00)",
    ];
    assert_all(&for_access, access, Access::DestinationOnly);
    let closed = [
        "hgv:conditional=no @ (06:00-22:00)",
        "hgv:conditional=no @ weight>7.5 AND wet",
        "hgv=no + hgv:conditional=yes @ (22:00-06:00)",
        "hgv:conditional=yes @ (weight<20); no @ Su",
        "hgv:conditional=no",
    ];
    assert_all(&closed, access, Access::ClosedToTrucks);
    assert_eq!(access("maxweight:conditional=7.5 @ (22:00-06:00)"), Access::TooSmall);
}

#[test]
fn limits_are_read_in_their_usual_units() {
    let read = |dimension| move |text: &str| limits::limit(text, dimension).map(|limit| (limit * 100.0).round());
    assert_all(
        &["7.5", "7,5 t", "7500 kg", "7,500kg", "16535 lbs", "8.267 st", "12;7.5"],
        read(Dimension::Weight),
        Some(750.0),
    );
    let heights =
        ["3.81", "3,81m", "381 cm", "12'6\"", "12' 6''", "12’6”", "12 ft 6 in", "12.5 feet", "150 in", "12'-6\""];
    assert_all(&heights, read(Dimension::Height), Some(381.0));
    assert_all(&["low", "below_default", "3 t", "", "-3", "3.5.1"], read(Dimension::Height), None);
    let fitting =
        ["maxweight=18", "maxheight=default", "maxweight=3.5 + maxweight:hgv=none", "maxweight:bus=3", "width=3-4"];
    assert_all(&fitting, access, Access::Open);
    let tight = [
        "maxlength=7",
        "maxwidth:physical=2.2",
        "maxheight=4 + maxheight:physical=2.9",
        "maxweightrating:hgv=12",
        "maxheight=low",
    ];
    assert_all(&tight, access, Access::TooSmall);
}

#[test]
fn a_direction_is_open_only_if_it_always_is() {
    let flow = |tags: &str| road(tags).ok().map(|road| road.flow);
    let along = [
        "oneway:conditional=yes @ (06:00-22:00)",
        "hgv:backward=no",
        "maxweight:backward=5",
        "junction=roundabout",
        "oneway=yes + oneway:bus=no",
    ];
    assert_all(&along, flow, Some(Flow::AlongTheWay));
    assert_all(&["oneway=-1", "vehicle:forward=private", "oneway:hgv=-1"], flow, Some(Flow::AgainstTheWay));
    assert_all(
        &["oneway=alternating", "oneway=yes + oneway:hgv=no", "junction=roundabout + oneway=no"],
        flow,
        Some(Flow::BothWays),
    );
    assert_all(
        &["oneway=reversible", "oneway=yes + oneway:conditional=-1 @ (16:00-19:00)", "oneway=sometimes"],
        flow,
        None,
    );
}

#[test]
fn what_is_not_understood_is_named() {
    for tag in ["hgv=maybe", "maxheight=low", "oneway=sometimes", "highway=boulevard", "width=narrow", "maxspeed=brisk"]
    {
        let doubts = road(tag).map_or_else(|finding| vec![finding], |road| road.doubts);
        assert!(
            matches!(&doubts[..], [Finding { kind: Kind::NotUnderstood(_), tag: Some(named) }] if named == tag),
            "{doubts:?}"
        );
    }
}

#[test]
fn a_barrier_blocks_unless_it_is_known_to_let_trucks_pass() {
    let blocks =
        |tags: &str| Barrier::read(Tags(&pairs(tags)), &truck()).is_some_and(|barrier| barrier.access.is_closed());
    let passable = [
        "barrier=lift_gate",
        "barrier=gate + locked=no + access=destination",
        "barrier=bollard + motor_vehicle=yes",
        "barrier=kerb + kerb=lowered",
        "barrier=height_restrictor + maxheight=4",
        "highway=crossing",
    ];
    assert_all(&passable, blocks, false);
    let blocking = [
        "barrier=yes",
        "barrier=moat",
        "barrier=stile + access=yes",
        "barrier=bollard + foot=yes",
        "barrier=gate + locked=yes + access=yes",
        "barrier=gate + access:conditional=no @ (sunset-sunrise)",
        "barrier=height_restrictor",
        "maxheight=2.1",
        "motor_vehicle=no",
    ];
    assert_all(&blocking, blocks, true);
}

#[test]
fn a_turn_restriction_holds_if_it_ever_holds_for_the_truck() {
    let members = [("from", Element::Way(1)), ("via", Element::Node(2)), ("to", Element::Way(3))];
    let holds = |tags: &str| {
        Restriction::read(1, &members, Tags(&[pairs(tags), vec![("type", "restriction")]].concat()), &truck()).is_ok()
    };
    let holding = [
        "restriction:hgv=no_left_turn",
        "restriction:conditional=no_left_turn @ (07:00-09:00)",
        "restriction:conditional=only_straight_on @ (weight>7.5)",
        "restriction=no_left_turn + except=psv;motorcar",
    ];
    assert_all(&holding, holds, true);
    let others = [
        "restriction=no_right_turn_on_red",
        "restriction:bicycle=no_left_turn",
        "restriction:conditional=no_left_turn @ (weight>30)",
        "restriction=no_left_turn + except=bus; hgv",
    ];
    assert_all(&others, holds, false);
}

/// For each size that is kept out: its position, and the hours of a day on which that is so.
fn kept_out(exclusions: &[Exclusion], fleet: &Fleet) -> String {
    let hours_of = |calendar: &crate::calendar::Calendar| {
        let periods = calendar.periods(Some(fleet.today), 1).into_iter();
        periods.map(|period| format!(" {}-{}", period.start.0 / 3600.0, period.end.0 / 3600.0)).collect::<String>()
    };
    let describe = |exclusion: &Exclusion| {
        let sizes: String =
            (0..fleet.sizes.len()).filter(|&at| exclusion.sizes.contains(at)).map(|at| at.to_string()).collect();
        format!("{sizes}{}", exclusion.calendar.as_ref().map_or(" always".to_owned(), hours_of))
    };
    exclusions.iter().map(describe).collect::<Vec<_>>().join("; ")
}

#[test]
fn a_road_keeps_out_only_the_sizes_and_at_the_times_that_its_tags_name() {
    // Size 0 weighs 18 t, and size 1 weighs 6 t.
    let fleet = fleet_with_tanks(&[2000.0, 10_000.0]);
    for (tags, expected) in [
        ("maxweight=7.5", "0 always"),
        ("width=2.2", "0 always"),
        ("hgv:conditional=no @ (22:00-06:00)", "0 0-6 22-24; 1 0-6 22-24"),
        ("hgv:conditional=no @ (weight>7.5 AND Mo-Fr AND 07:00-09:00)", "0 7-9"),
        ("maxweight=7.5 + maxweight:conditional=none @ (05:00-10:00)", "0 0-5 10-24"),
        ("maxweight=7.5 + maxweight:conditional=none @ (sunrise-sunset)", "0 always"),
        ("motor_vehicle:conditional=no @ (2019 May 06-2019 Aug 30)", ""),
    ] {
        let road =
            Road::read(Tags(&[pairs(tags), vec![("highway", "residential")]].concat()), &fleet).unwrap().unwrap();
        assert_eq!(
            (kept_out(&road.exclusions, &fleet).as_str(), road.verdict.access),
            (expected, Access::Open),
            "{tags}"
        );
    }
    let gate = Barrier::read(Tags(&pairs("barrier=gate + access:conditional=no @ (22:00-06:00)")), &truck()).unwrap();
    assert_eq!((kept_out(&gate.exclusions, &truck()).as_str(), gate.access), ("0 0-6 22-24", Access::Open));
}
