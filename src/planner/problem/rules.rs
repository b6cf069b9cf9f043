//! The limits and the prices that hold for a whole problem.

use serde::{Deserialize, Serialize};

use crate::planner::{Ban, Pauses};
use crate::units::{Litres, Metres, Seconds};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FleetSize {
    /// As few trucks as carry the water (constraint 7) and finish in time.
    Fewest,
    /// As many as give the lowest objective.
    Free,
    /// Every listed truck that is no spare has a share of the work.
    All,
}

/// The limits and the prices of a plan. All prices are in metres of driving.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub tank: Litres,
    pub litres_per_m: f64,
    /// The most by which the trucks' working times may differ.
    pub max_imbalance: Option<Seconds>,
    /// The price of lateness, in metres for each squared minute.
    pub lateness_weight: f64,
    /// The price of a U-turn.
    pub u_turn: Metres,
    /// The price of giving a street to another truck than the plan in force does.
    pub reassign: Metres,
    /// The price of giving a truck a new route. The search counts it, and the objective that a plan states does not.
    pub reroute: Metres,
    /// The price of switching the spray on.
    pub switch: Metres,
    /// The price of each truck beyond the first that sprays up to a junction.
    pub overlap: Metres,
    /// The price of sending out a truck that is not under way.
    pub truck_cost: Metres,
    pub fleet: FleetSize,
    pub refill_cost: Metres,
    /// Whether a truck has to refill after its last street.
    pub end_full: bool,
    /// The end of the shift. A truck must be home by then, unless it sprays nothing.
    pub until: Option<Seconds>,
    pub pauses: Pauses,
    /// What a metre costs that is left unsprayed, in metres.
    pub missed_weight: f64,
    /// The price of a minute spent waiting for a street's hours. With a price, waiting is no working time in the
    /// balance, and a truck that has not set out waits at its depot for its first street, which is free.
    pub wait: Option<Metres>,
    /// The timed bans. Links refer to them by their positions in this list.
    pub bans: Vec<Ban>,
}

impl Default for Rules {
    /// The paper's values (section 5.1).
    fn default() -> Self {
        Self {
            tank: Litres(10_000.0),
            litres_per_m: 0.5,
            max_imbalance: Some(Seconds(900.0)),
            lateness_weight: 5.0,
            u_turn: Metres::ZERO,
            reassign: Metres::ZERO,
            reroute: Metres::ZERO,
            switch: Metres::ZERO,
            overlap: Metres::ZERO,
            truck_cost: Metres::ZERO,
            fleet: FleetSize::Fewest,
            refill_cost: Metres::ZERO,
            end_full: false,
            until: None,
            pauses: Pauses::default(),
            missed_weight: 20.0,
            wait: None,
            bans: Vec::new(),
        }
    }
}

impl Rules {
    /// The paper's values, and two prices that it lacks. Turning a truck round takes about as long
    /// as driving 150 m, and a street should go to another driver only for a real gain.
    pub fn practical() -> Self {
        Self { u_turn: Metres(150.0), reassign: Metres(30.0), ..Self::default() }
    }

    /// The practical rules, with prices that give a driver one area, whole streets and few new routes.
    /// `docs/benchmarks.md` has what they cost in distance. A minute of waiting costs what a truck drives in a minute
    /// of its work.
    pub fn for_drivers() -> Self {
        Self {
            switch: Metres(80.0),
            overlap: Metres(100.0),
            reroute: Metres(750.0),
            wait: Some(Metres(250.0)),
            ..Self::practical()
        }
    }
}
