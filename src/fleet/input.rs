//! What the world tells the dispatcher, and why it may not be taken.

use strum::{IntoStaticStr, VariantNames};

use super::tracking::BadFix;
use super::{Hold, LinkToken, Substance, Time};
use crate::network::naming::Streets;
use crate::network::{Datum, LonLat};
use crate::units::{Kmh, Litres, Metres, Seconds};

#[derive(Clone, Debug)]
pub(crate) struct Position {
    /// When it was measured, if the tracker says.
    pub time: Option<Time>,
    pub received: Time,
    /// In `datum`.
    pub place: LonLat,
    pub datum: Datum,
    pub speed: Option<Kmh>,
    pub heading: Option<f64>,
    pub spraying: Option<bool>,
    pub water: Option<Litres>,
    pub route_version: Option<u64>,
}

impl Position {
    /// A WGS-84 place with nothing else known, received as it was measured.
    pub fn bare(time: Time, place: LonLat) -> Self {
        Self {
            time: Some(time),
            received: time,
            place,
            datum: Datum::Wgs84,
            speed: None,
            heading: None,
            spraying: None,
            water: None,
            route_version: None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Alert {
    pub id: String,
    /// For people; it may be empty.
    pub name: String,
    pub time: Option<Time>,
    pub area: Area,
    pub severity: f64,
    pub window: Option<Seconds>,
    pub is_suspected: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub time: Option<Time>,
    pub received: Time,
    /// In µg/m³, for each [`Substance`].
    pub values: [Option<f64>; 3],
    /// Relative, in per cent.
    pub humidity: Option<f64>,
}

/// A button on a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum DriverReport {
    Refilled,
    Break,
    Blocked { link: String },
    BrokenDown,
    BackAtWork,
}

/// Places are in WGS-84.
#[derive(Clone, Debug)]
pub(crate) enum Area {
    Circle { centre: LonLat, radius: Metres },
    Links(Vec<String>),
    Polygon(Vec<LonLat>),
    Named(Vec<Streets>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Command {
    StartCycle,
    TakeOut {
        truck: String,
    },
    BringBack {
        truck: String,
    },
    Close {
        link: String,
    },
    Open {
        link: String,
    },
    CloseStreet(Streets),
    OpenStreet(Streets),
    CloseWaterPoint {
        id: String,
    },
    OpenWaterPoint {
        id: String,
    },
    Confirm {
        alert: String,
    },
    Dismiss {
        alert: String,
    },
    Hold {
        reason: Hold,
        span: Option<Seconds>,
    },
    /// With a span, the readings are set aside for that long.
    Resume {
        overrule: Option<Seconds>,
    },
    /// The truck gets the `new` token only if it has none.
    DriverLink {
        truck: String,
        new: LinkToken,
    },
    RevokeDriverLink {
        truck: String,
    },
}

/// What a command has done. The names of the variants are its codes on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Done {
    CycleStarted,
    TakenOut,
    BroughtBack,
    Closed,
    Opened,
    WaterPointClosed,
    WaterPointOpened,
    Confirmed,
    Dismissed,
    Held,
    Resumed,
    DriverLink,
    DriverLinkRevoked,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Answer {
    pub done: Done,
    /// What it was done to.
    pub subject: String,
    pub words: String,
    pub token: Option<LinkToken>,
}

/// The names of the variants are its codes on the wire.
#[derive(Clone, Debug, PartialEq, thiserror::Error, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Refusal {
    #[error("the fleet has no truck {0:?}; use an id from `dynamix status`, or list the truck in the problem file")]
    UnknownTruck(String),
    #[error("the map has no link {0:?}; use an id from the problem file, or name the street, as with --street")]
    UnknownLink(String),
    #[error("{0}")]
    UnknownStreet(String),
    #[error("link {0:?} is not on the truck's route and near it; only such a one can be reported blocked")]
    NotAhead(String),
    #[error("a two-way street is closed and opened in both directions; leave out the side")]
    OneSideOnly,
    #[error("the readings hold the fleet for {}; if they are wrong, resume with an overrule, as in --overrule 2h", _0.in_words())]
    HeldByReadings(Hold),
    #[error("{0} weather stations are reporting, which is the most; use one id for each station")]
    TooManyStations(usize),
    #[error("the fleet has no water point {0:?}; use an id from `water_points` in the problem file")]
    UnknownWaterPoint(String),
    #[error("the fleet has no sensor {0:?}; list it in the file of the `sensors` setting")]
    UnknownSensor(String),
    #[error("the reading has no `{0}`, which is the fleet's `dust_substance`")]
    NoReading(Substance),
    #[error("no alert {0:?} is waiting for an inspector; `dynamix status` shows those that are")]
    NotSuspected(String),
    #[error("no alert {0:?} is open; `dynamix status` shows those that are")]
    NotOpen(String),
    #[error("the worker is still reading the positions that came while it was down; try again in a few seconds")]
    CatchingUp,
    #[error("truck {0:?} is not in the problem file; list it there and restart the worker")]
    Unlisted(String),
    #[error("the alert covers more than {0} streets; raise several smaller ones")]
    TooManyStreets(usize),
    #[error("{0} alerts are open, which is the most; raise it again when some are done")]
    TooManyAlerts(usize),
    #[error("the fix was dropped: {0}")]
    BadFix(BadFix),
}
