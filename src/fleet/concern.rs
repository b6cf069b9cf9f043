//! What needs a person. The map's sound and the webhooks both go by this one list.

use serde::Deserialize;
use strum::{IntoStaticStr, VariantNames};

use super::{Label, Outcome, Status, TruckState, Verdict};
use crate::network::StreetMap;

/// The names of the variants are its codes on the wire and in the settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, IntoStaticStr, VariantNames)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Trouble {
    AlertSuspected,
    AlertLate,
    AlertWithoutTruck,
    TruckStalled,
    TruckSilent,
    TruckBrokenDown,
    TruckStranded,
    Haze,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Concern {
    pub trouble: Trouble,
    /// The id of the alert or the truck. A haze has none.
    pub subject: String,
    pub label: Label,
}

impl Trouble {
    pub fn of_alert(alert: &Outcome) -> Option<Self> {
        match alert.verdict() {
            _ if alert.is_final => None,
            Verdict::Planned | Verdict::Pending | Verdict::Scheduled => None,
            Verdict::Suspected => Some(Self::AlertSuspected),
            Verdict::Late => Some(Self::AlertLate),
            _ => Some(Self::AlertWithoutTruck),
        }
    }

    fn of_truck(state: TruckState) -> Option<Self> {
        match state {
            TruckState::Stalled => Some(Self::TruckStalled),
            TruckState::Silent => Some(Self::TruckSilent),
            TruckState::BrokenDown => Some(Self::TruckBrokenDown),
            TruckState::Stranded => Some(Self::TruckStranded),
            _ => None,
        }
    }
}

impl Status {
    /// The trucks come first, because a truck in trouble is often why alerts are.
    pub fn concerns(&self, map: &StreetMap) -> Vec<Concern> {
        let trucks = self.trucks.iter().filter_map(|truck| {
            Some(Concern { trouble: Trouble::of_truck(truck.state)?, subject: truck.id.clone(), label: Label::None })
        });
        let alerts = self.alerts.iter().filter_map(|alert| {
            Some(Concern { trouble: Trouble::of_alert(alert)?, subject: alert.id.clone(), label: alert.label(map) })
        });
        let label = self.haze_programme.map_or(Label::None, |name| Label::Name(name.to_string()));
        let haze = self.haze.map(|_| Concern { trouble: Trouble::Haze, subject: String::new(), label });
        trucks.chain(alerts).chain(haze).collect()
    }
}
