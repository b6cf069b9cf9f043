//! What makes the fleet re-plan, and how few routes a re-plan changes.

use super::*;

/// Two one-way rings that share only the depot.
pub(super) const TWO_RINGS: &str =
    "A@0,0 B@400,0 C@400,400 D@0,400 P@-400,0 Q@-400,-400 R@0,-400 E@700,400 A>B B>C C>D D>A A>P P>Q Q>R R>A C-E";
pub(super) const BOTH_RINGS: &str = "AB BC CD DA AP PQ QR RA";

/// The shift, and the trucks that have the east ring and the west one.
pub(super) fn two_trucks(tanks: [f64; 2]) -> (Shift, &'static str, &'static str) {
    let shift = Shift::new(TWO_RINGS, BOTH_RINGS, &tanks);
    let (east, west) = if shift.route("t1").contains("BC*") { ("t1", "t2") } else { ("t2", "t1") };
    assert_eq!([shift.route(east), shift.route(west)], ["AB* BC* CD* DA*", "AP* PQ* QR* RA*"]);
    (shift, east, west)
}

#[test]
fn an_alert_changes_one_route_beyond_its_commitment_and_sends_nothing_to_the_other() {
    let (mut shift, east, _) = two_trucks([1000.0; 2]);
    shift.drive(east, &[(0.0, 0.0), (400.0, 0.0), (400.0, 100.0)], Some(true));
    shift.alert("a", "CE");
    assert_eq!(shift.routes.len(), 3);
    assert!(
        ["BC* CE* EC CD* DA*", "BC* CE EC* CD* DA*"].contains(&shift.route(east).as_str()),
        "{}",
        shift.route(east)
    );
    assert_eq!((&shift.replans[1].rerouted[..], shift.replans[1].moved), (&[east.to_owned()][..], 0));
    assert!(shift.routes[2].version > shift.routes[0].version.max(shift.routes[1].version));
}

#[test]
fn a_turn_that_the_driver_could_no_longer_take_is_not_asked_for() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (390.0, 0.0)], Some(true));
    shift.alert("a", "BE");
    assert!(shift.route("t1").starts_with("XB* BC*"), "{}", shift.route("t1"));
}

#[test]
fn a_plan_that_the_truck_overtook_during_the_search_is_repaired() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (250.0, 0.0)], Some(true));
    shift.holds_search = true;
    shift.alert("a", "BE");
    shift.drive("t1", &[(250.0, 0.0), (400.0, 0.0), (400.0, 100.0)], Some(true));
    shift.holds_search = false;
    shift.wait(1);
    assert_eq!(shift.routes.len(), 2);
    assert!(
        shift.route("t1").starts_with("BC*") && shift.outcome("a").verdict() == Verdict::Planned,
        "{}",
        shift.route("t1")
    );
}

#[test]
fn a_silent_trucks_streets_go_to_the_other_and_it_gets_work_again_when_it_is_back() {
    let (mut shift, east, west) = two_trucks([1500.0; 2]);
    shift.drive(east, &[(0.0, 0.0), (400.0, 0.0), (400.0, 400.0), (300.0, 400.0)], Some(true));
    assert_eq!(
        (shift.truck(west).state, shift.last_cause()),
        (TruckState::Silent, format!("truck {west} fell silent"))
    );
    assert!(shift.route(east).matches('*').count() == 5, "{}", shift.route(east));
    let kept = shift.route(west).split(' ').filter(|step| step.ends_with('*')).join(" ");
    assert!(
        kept.len() == 3 && !shift.route(east).contains(&kept),
        "it keeps the one street that the other has no water for"
    );
    shift.drive(west, &[(0.0, 0.0), (-30.0, 0.0)], Some(false));
    assert_eq!((shift.truck(west).state, shift.last_cause()), (TruckState::Working, format!("truck {west} is back")));
    assert!(shift.route(west).contains('*'), "{}", shift.route(west));
}

#[test]
fn when_no_truck_is_heard_the_routes_stay() {
    let (mut shift, ..) = two_trucks([1000.0; 2]);
    shift.wait(900);
    assert_eq!(shift.routes.len(), 2);
}

#[test]
fn a_truck_that_is_taken_out_goes_home_and_a_spare_is_sent_only_for_want_of_water() {
    let mut shift = Shift::with(RING, WHOLE_RING, &[900.0, 900.0], |problem, _| problem.trucks[1].spare = true);
    assert_eq!(shift.route("t2"), "");
    shift.command(Command::TakeOut { truck: "t1".into() });
    assert_eq!([shift.route("t1"), shift.route("t2")], ["AX XY YD DA", "AX* XB* BC* CY* YD* DA*"]);
}

#[test]
fn a_gauge_overrides_the_estimate_and_low_water_moves_streets_to_another_truck() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[900.0, 800.0]);
    for fix in shift.fixes(&[(0.0, 0.0), (300.0, 0.0)], Some(true)) {
        shift.wait(5);
        shift.send("t1", &Position { water: Some(Litres(300.0)), ..fix }).unwrap();
    }
    assert_eq!(
        (shift.truck("t1").water, &shift.replans[1].causes[..]),
        (Litres(300.0), &[Cause::LowWater("t1".into())][..])
    );
    assert!(shift.route("t2").matches('*').count() >= 2, "{}", shift.route("t2"));
}

#[test]
fn a_closed_street_is_driven_round_and_sprayed_once_it_is_opened() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.command(Command::Close { link: "BC".into() });
    assert!(!shift.route("t1").contains("BC") && shift.route("t1").contains("XY"), "{}", shift.route("t1"));
    shift.command(Command::Open { link: "BC".into() });
    assert_eq!(shift.route("t1"), "AX* XB* BC* CY* YD* DA*");
}

#[test]
fn a_delay_that_makes_an_urgent_street_late_brings_a_new_plan_and_a_new_outcome() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.raise(&Alert { window: Some(Seconds(480.0)), ..shift.alert_on("a", "CY", 1.0) });
    assert_eq!(shift.outcome("a").verdict(), Verdict::Planned);
    shift.drive("t1", &[(0.0, 0.0), (100.0, 0.0)], Some(true));
    shift.stand("t1", (100.0, 0.0), 250);
    assert_eq!(
        (shift.last_cause(), shift.outcome("a").verdict()),
        ("truck t1 is going to be late".into(), Verdict::Late)
    );
}

#[test]
fn time_worked_before_a_re_plan_counts_in_the_balance() {
    let (mut shift, east, _) = two_trucks([1000.0; 2]);
    shift.drive(east, &[(0.0, 0.0), (400.0, 0.0), (400.0, 100.0)], Some(true));
    shift.holds_search = true;
    shift.alert("a", "CE");
    let listed =
        shift.requests.last().unwrap().1.problem().trucks.iter().find(|truck| truck.id == east).unwrap().clone();
    // It is committed to the end of BC: 800 m at 10 km/h, with 400 l gone and 30 l in reserve.
    assert!(
        (listed.worked - Seconds(288.0)).abs() < Seconds(10.0)
            && (listed.water.unwrap() - Litres(570.0)).abs() < Litres(10.0),
        "{listed:?}"
    );
}

#[test]
fn a_terminal_that_reports_an_old_version_gets_its_route_again_and_shows_as_behind() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.wait(15);
    shift.send("t1", &Position { route_version: Some(0), ..shift.position(30.0, 0.0) }).unwrap();
    assert!(shift.routes[1] == shift.routes[0] && shift.truck("t1").behind_since.is_some());
    shift.wait(15);
    shift.send("t1", &Position { route_version: Some(shift.routes[0].version), ..shift.position(70.0, 0.0) }).unwrap();
    assert_eq!((shift.routes.len(), shift.truck("t1").behind_since), (2, None));
}

#[test]
fn a_new_route_keeps_to_a_banned_path_that_the_truck_has_begun() {
    let map = "A@0,0 B@400,0 C@400,100 D@0,100 E@400,400 F@0,400 A>B B>C C>D D>A C>E E>F F>D F>C !ABCD";
    let mut shift = Shift::new(map, "AB BC CE EF", &[2000.0]);
    shift.drive("t1", &[(0.0, 0.0), (400.0, 0.0), (400.0, 30.0)], Some(true));
    shift.raise(&Alert { window: Some(Seconds(60.0)), ..shift.alert_on("a", "CD", 1.0) });
    let route = shift.route("t1");
    assert!(route.starts_with("BC* CE") && route.contains("FC CD*"), "{route}");
}

#[test]
fn a_plan_that_a_truck_has_overtaken_is_mended_and_not_searched_for_again() {
    let (mut shift, east, _) = two_trucks([1000.0; 2]);
    shift.drive(east, &[(0.0, 0.0), (100.0, 0.0)], Some(true));
    shift.holds_search = true;
    shift.alert("a", "CE");
    let is_reviewed = |shift: &Shift| {
        let alerted = shift.planner.problem().demands.iter().filter(|demand| demand.latest.is_some());
        alerted.map(|demand| demand.is_reviewed).collect_vec()
    };
    assert_eq!(is_reviewed(&shift), [false]);

    shift.drive(east, &[(100.0, 0.0), (400.0, 0.0), (400.0, 60.0)], Some(true));
    let answer = shift.solve_last_request(2000);
    shift.dispatcher.handle_plan(Some(&answer), shift.now);
    shift.carry_out();
    assert_eq!(is_reviewed(&shift), [true]);

    shift.holds_search = false;
    shift.wait(1);
    assert_eq!(shift.outcome("a").verdict(), Verdict::Planned);
    assert_eq!(shift.route(east), "BC* CE EC* CD* DA*");
}

#[test]
fn an_alert_pauses_the_search_for_a_cycle_and_is_answered_first() {
    let mut shift = Shift::new(TWO_RINGS, BOTH_RINGS, &[1000.0; 2]);
    shift.holds_search = true;
    shift.command(Command::StartCycle);
    shift.alert("a", "CE");
    assert_eq!(shift.requests.iter().map(|(request, _)| request.is_long).collect_vec(), [true, false]);

    let answer = shift.solve_last_request(2000);
    shift.dispatcher.handle_plan(Some(&answer), shift.now);
    shift.carry_out();
    assert_eq!((shift.outcome("a").verdict(), shift.requests.len()), (Verdict::Planned, 1));

    shift.holds_search = false;
    shift.wait(1);
    let routes = [shift.route("t1"), shift.route("t2")].join(" ");
    assert_eq!((routes.matches('*').count(), shift.last_cause()), (9, "a new cycle".into()), "{routes}");
    assert_eq!(shift.outcome("a").verdict(), Verdict::Planned);
}

#[test]
fn the_truck_that_an_alert_sends_out_during_a_cycles_search_gets_the_route_that_has_its_street() {
    let (mut shift, ..) = two_trucks([1000.0; 2]);
    for street in ["CD", "QR"] {
        let district = shift.dispatcher.district().clone();
        shift.dispatcher = Dispatcher::new(district, shift.policy.clone(), shift.now);
        shift.routes.clear();
        shift.holds_search = true;
        shift.wait(1);
        shift.alert("a", street);
        let answer = shift.solve_last_request(0);
        shift.dispatcher.handle_plan(Some(&answer), shift.now);
        shift.carry_out();
        let sent = shift.routes.last().unwrap().truck.clone();

        shift.holds_search = false;
        shift.wait(1);
        let route = shift.route(&sent);
        assert!(route.contains(&format!("{street}*")) && route.matches('*').count() == 4, "{route}");
        assert_eq!(shift.replans.last().unwrap().moved, 0);
    }
}

#[test]
fn an_alert_on_the_route_of_a_truck_in_doubt_gets_no_stale_answer() {
    let (mut shift, east, _) = two_trucks([1000.0; 2]);
    shift.stand(east, (0.0, 0.0), 90);
    shift.stand(east, (70.0, 70.0), 5);
    shift.raise(&Alert { window: Some(Seconds(300.0)), ..shift.alert_on("soon", "DA", 1.0) });
    assert_eq!(shift.outcome("soon").verdict(), Verdict::Pending);

    let link = shift.map.network.link(shift.map.arc("BC").link()).id.clone();
    shift.command(Command::Close { link: link.clone() });
    shift.alert("closed", "BC");
    assert_eq!(shift.outcome("closed").verdict(), Verdict::Closed);

    shift.command(Command::Open { link });
    shift.stand(east, (0.0, 0.0), 20);
    assert!(shift.outcome("soon").streets[0].time.is_some());
}

#[test]
fn an_alert_that_is_given_to_a_truck_in_doubt_keeps_its_truck_until_that_place_is_sure() {
    let (mut shift, east, west) = two_trucks([1000.0; 2]);
    shift.alert("a", "PQ");
    let truck = |shift: &Shift| shift.outcome("a").streets[0].truck.clone();
    assert_eq!(truck(&shift).as_deref(), Some(west));
    shift.stand(east, (0.0, 0.0), 90);
    shift.stand(east, (70.0, 70.0), 5);
    let roster = &shift.dispatcher.state().roster;
    assert!(roster[roster.find(east).unwrap()].placing().is_in_doubt(shift.now));
    shift.command(Command::Assign { alert: "a".into(), truck: Some(east.into()) });
    assert_eq!(truck(&shift).as_deref(), Some(west));
    shift.stand(east, (0.0, 0.0), 20);
    assert_eq!(truck(&shift).as_deref(), Some(east));
}

#[test]
fn a_street_that_is_escalated_makes_no_other_more_urgent() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0, 2000.0]);
    shift.raise(&Alert { window: Some(Seconds(10.0)), ..shift.alert_on("hopeless", "CY", 1.0) });
    shift.holds_search = true;
    shift.alert("usual", "BE");
    let problem = shift.planner.problem().clone();
    let weight = |street: &str| {
        let link = shift.map.arc(street).link();
        problem.lateness_weight_of(problem.demands.iter().find(|demand| demand.link == link).unwrap())
    };
    assert_eq!([weight("CY"), weight("BE"), problem.rules.lateness_weight], [1000.0, 15.0, 15.0]);
}

#[test]
fn an_escalation_ends_with_its_alert_although_another_has_the_street() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0, 2000.0]);
    shift.raise(&Alert { window: Some(Seconds(14_400.0)), ..shift.alert_on("lax", "CY", 1.0) });
    shift.raise(&Alert { window: Some(Seconds(10.0)), ..shift.alert_on("hopeless", "CY", 1.0) });
    let weight = |shift: &Shift| shift.planner.problem().rules.lateness_weight;
    assert_eq!(weight(&shift), 1000.0);
    shift.command(Command::Dismiss { alert: "hopeless".into() });
    shift.command(Command::StartCycle);
    assert!(weight(&shift) <= 15.0, "{}", weight(&shift));
}

#[test]
fn a_search_that_was_put_off_is_made_once_as_soon_as_the_fleet_is_quiet() {
    let mut shift = Shift::new(RING, WHOLE_RING, &[2000.0]);
    shift.holds_search = true;
    shift.alert("a", "CY");
    let mut answer = shift.solve_last_request(0);
    answer.solved.broken_off = vec![0];
    shift.dispatcher.handle_plan(Some(&answer), shift.now);
    shift.carry_out();
    shift.wait(8);
    assert!(shift.requests.is_empty());

    shift.holds_search = false;
    shift.wait(10);
    assert_eq!(shift.last_cause(), "truck t1 is going to be late");
    shift.holds_search = true;
    shift.wait(30);
    assert!(shift.requests.is_empty());
}
