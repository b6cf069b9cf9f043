use Hand::*;
use Manoeuvre::*;

use super::*;
use crate::network::sketch::Sketch;

/// What is told along `path`, such as `"SX XN"`. The links that are listed in `ring` make a roundabout.
fn along(sketch: &str, ring: &str, path: &str) -> Vec<Instruction> {
    let sketch = Sketch::new(sketch);
    let network = sketch.network.with_edited_links(|link| {
        link.looks.form = if ring.split(' ').any(|id| id == link.id) { Form::Roundabout } else { Form::Street };
    });
    let arcs: Vec<ArcId> = path.split(' ').map(|ends| sketch.arc(ends)).collect();
    instructions(&arcs, &StreetMap::new(network).unwrap()).into_iter().flatten().collect()
}

fn told(sketch: &str, path: &str) -> Vec<Manoeuvre> {
    along(sketch, "", path).into_iter().map(|instruction| instruction.manoeuvre).collect()
}

#[test]
fn turns_are_told_at_a_crossing_and_going_on_is_not() {
    let crossing = "S@0,-100 X@0,0 N@10,100 W@-100,0 E@100,0 H@40,-100 S-X X-N W-X X-E X-H";
    assert_eq!(
        ["SX XN", "SX XW", "SX XE", "SX XH", "SX XS"].map(|path| told(crossing, path).pop()),
        [None, Some(Turn(Left)), Some(Turn(Right)), Some(Sharp(Right)), Some(UTurn)]
    );
    assert_eq!(told(crossing, "NX XW"), [Turn(Right)]);
}

#[test]
fn a_fork_is_told_and_a_bend_is_not() {
    let fork = "S@0,-100 X@0,0 L@-5,100 R@30,100 S-X X-L X-R";
    assert_eq!(["SX XL", "SX XR"].map(|path| told(fork, path)), [[Slight(Left)], [Slight(Right)]]);
    assert_eq!(told("S@0,-100 X@0,0 E@100,0 S-X X-E", "SX XE"), []);
}

#[test]
fn a_road_that_only_comes_in_is_no_exit() {
    let ring = "AB BC CD DA";
    let exit = |east: &str| {
        let sketch = format!("A@0,-20 B@20,0 C@0,20 D@-20,0 A>B B>C C>D D>A S@0,-99 E@99,0 N@0,99 S-A C-N {east}");
        along(&sketch, ring, "SA AB BC CN")
    };
    let by = |exit| [Instruction { manoeuvre: Straight, through: 2, roundabout: Some(Roundabout::Exit(exit)) }];
    assert_eq!([exit("B-E"), exit("B>E"), exit("E>B")], [by(2), by(2), by(1)]);
}

#[test]
fn a_route_that_begins_on_a_ring_is_told_its_exit_alone() {
    let sketch = "A@0,-20 B@20,0 C@0,20 D@-20,0 A>B B>C C>D D>A E@99,0 N@-9,99 B-E C-N";
    assert_eq!(along(sketch, "AB BC CD DA", "AB BC CN"), [Instruction::plain(Slight(Right))]);
}

#[test]
fn two_turns_are_one_only_where_a_driver_takes_them_as_one() {
    let divided = |width: u32, arrow: char| {
        format!("S@0,-99 X@0,0 Y@-{width},0 T@-{width},-99 E@99,0 W@-99,0 S{arrow}X Y{arrow}T E-X X-Y Y-W")
    };
    assert_eq!(told(&divided(14, '>'), "SX XY YT"), [UTurn]);
    assert_eq!(told(&divided(60, '>'), "SX XY YT"), [Turn(Left); 2]);
    assert_eq!(told(&divided(14, '-'), "SX XY YT"), [Turn(Left); 2]);
    let staggered = |by: u32| format!("S@0,-99 X@0,0 Y@{by},0 N@{by},99 E@99,0 W@-99,0 S-X W-X X-Y Y-E Y-N");
    assert_eq!(told(&staggered(5), "SX XY YN"), [Straight]);
    assert_eq!(told(&staggered(25), "SX XY YN"), [Turn(Right), Turn(Left)]);
}
