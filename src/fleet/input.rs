//! What the world tells the dispatcher, and what a command is answered with.

use std::fmt;

use derive_more::Display;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantNames};

use super::repeat::Repeat;
use super::{Hold, Time};
use crate::calendar::ProgrammeName;
use crate::network::naming::Streets;
use crate::network::{Datum, LonLat};
use crate::units::{Kmh, Litres, Metres, Seconds};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Position {
    /// When it was measured, if the tracker says.
    pub time: Option<Time>,
    pub received: Time,
    /// The coordinates, in the datum that `datum` names.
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
    /// A name for people to read. It may be empty.
    pub name: String,
    pub time: Option<Time>,
    pub area: Area,
    pub severity: f64,
    pub window: Option<Seconds>,
    pub is_suspected: bool,
    pub ahead: Ahead,
    pub evidence: Evidence,
}

/// What shows that there is dust. Each part may be empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Evidence {
    pub note: String,
    /// The id of a stored photo.
    pub photo: String,
    /// The id of the sensor that has raised the alert.
    pub sensor: String,
}

impl Evidence {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// What an alert says of a time that has yet to come.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ahead {
    pub not_before: Option<Time>,
    pub repeat: Option<Repeat>,
    pub until: Option<Time>,
    /// The `time` that its sender gave, if that lies after it was received.
    pub dated: Option<Time>,
}

/// What a dispatcher orders for a period.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Order {
    Closure { streets: Vec<Streets>, links: Vec<String> },
    Hold(Hold),
    Programme(ProgrammeName),
    Leave { truck: String },
}

/// A change to the times of an appointment. A field that is `None` stays as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct NewTimes {
    pub start: Option<Time>,
    pub until: Option<Option<Time>>,
    pub repeat: Option<Repeat>,
}

#[derive(Clone, Copy, Debug, Default, Display, PartialEq, Eq, serde::Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[display(rename_all = "lowercase")]
pub(crate) enum Substance {
    #[default]
    #[serde(alias = "PM10")]
    Pm10,
    #[serde(alias = "PM2.5", alias = "pm2.5")]
    Pm25,
    #[serde(alias = "TSP")]
    Tsp,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub time: Option<Time>,
    pub received: Time,
    /// The concentration of each [`Substance`], in µg/m³.
    pub values: [Option<f64>; 3],
    /// The relative humidity, in per cent.
    pub humidity: Option<f64>,
}

/// A button on a terminal. The names of the variants are its codes in the record.
#[derive(Clone, Debug, PartialEq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum DriverReport {
    /// The tank is full. `water` is what went in, if a meter has shown that.
    Refilled {
        water: Option<Litres>,
    },
    TankEmpty,
    Break,
    Blocked {
        link: String,
    },
    Unblocked {
        link: String,
    },
    BrokenDown,
    BackAtWork,
}

/// The place of an alert. Coordinates are in WGS-84.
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
    NewAreas,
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
    /// Dismisses an alert only if it is still suspected.
    DismissSuspected {
        alert: String,
    },
    /// Undoes [`Command::Confirm`].
    Unconfirm {
        alert: String,
    },
    /// Undoes [`Command::Dismiss`].
    Restore {
        alert: String,
    },
    /// Gives an alert to a truck. With no truck, the planner chooses again.
    Assign {
        alert: String,
        truck: Option<String>,
    },
    Hold {
        reason: Hold,
        span: Option<Seconds>,
    },
    /// Ends a hold. With an `overrule`, the weather readings are set aside for that long.
    Resume {
        overrule: Option<Seconds>,
    },
    /// Asks for the link to a driver's page. The truck gets the `new` token only if it has none.
    DriverLink {
        truck: String,
        new: LinkToken,
    },
    RevokeDriverLink {
        truck: String,
    },
    /// Orders something for a period. With no `start`, the period starts now.
    Appoint {
        id: String,
        name: String,
        order: Order,
        start: Option<Time>,
        until: Option<Time>,
    },
    ChangeAppointment {
        id: String,
        times: NewTimes,
    },
    CancelAppointment {
        id: String,
    },
}

/// The secret in a driver's link. Whoever has it can read one truck's route and send its positions, so it must not
/// reach a log.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct LinkToken(pub String);

impl fmt::Debug for LinkToken {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("<secret>")
    }
}

/// What a command has done. The names of the variants are its codes on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantNames)]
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
    NewAreas,
    Appointed,
    AppointmentChanged,
    AppointmentCancelled,
    Restored,
    Assigned,
    Unassigned,
    Unconfirmed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Answer {
    pub done: Done,
    /// What it was done to.
    pub subject: String,
    pub words: String,
    pub token: Option<LinkToken>,
}
